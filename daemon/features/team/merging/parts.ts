import { resume, type Caller, type StoredCaller } from '../../../model/accounts/caller.ts';
import type { Pushes } from '../../../vcs/pushes/pushes.ts';
import type { GateParts } from './gate.ts';
import type { PullRequestSync } from '../review/pull-request-sync.ts';
import type { Authenticator } from '../../../model/sign-in/authenticator.ts';
import { AppError } from '../../../../schemas/errors.ts';
import type { Turns } from '../../../vcs/changes/turns.ts';
import type { VcsTools } from '../../../vcs/contract/tools.ts';

/** What merging is built on. */
export interface Merging extends GateParts {
  authenticator: Authenticator;
  pushes: Pushes;
  turns: Turns;
  editors: VcsTools['editors'];
  sync: PullRequestSync;
}

/** Whoever asked for a merge earlier, with the rights that they have now. */
export function resumeMerger({ authenticator, users }: Merging, stored: StoredCaller): Caller {
  const user = stored.user && users.find(stored.user.id);
  const caller = user && authenticator.refresh(resume(user, stored));
  if (caller) return caller;
  throw new AppError('forbidden', `the account or the key of \`${stored.user?.username}\` has ended`);
}
