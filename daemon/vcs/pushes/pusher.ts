import { AppError } from '../../../schemas/errors.ts';
import { atLeast } from '../../../schemas/levels.ts';
import type { Access } from '../../model/access/access.ts';
import { callerWords } from '../../model/access/limited-callers.ts';
import type { Caller } from '../../model/accounts/caller.ts';
import type { Catalog } from '../../model/repos/catalog.ts';
import { refuseArchived, type RepoRecord } from '../../model/repos/records.ts';
import type { Authenticator } from '../../model/sign-in/authenticator.ts';
import type { PushFacts } from '../changes/intents.ts';
import type { MergeClaim, Policy, RefGuard } from '../contract/rules.ts';

/** Who changes which repository, and by which way. */
export interface Pusher {
  caller: Caller;
  repo: RepoRecord;
  cause: PushFacts['cause'];
  /** Throws unless the caller may do this. It is asked anew at each step. Write access, if absent. */
  authorise?: (caller: Caller, repo: RepoRecord) => void;
  merge?: MergeClaim;
  /**
   * Also skips locks on files. For the merge queue's own branch, which a pattern such as `*` is not meant to cover,
   * and for an import that follows its forge.
   */
  skipsProtections?: true;
}

/** Undefined if no protection applies. */
export const guardOf = (
  policy: Policy,
  { caller, repo, merge, skipsProtections }: Pusher,
): RefGuard | undefined => (skipsProtections ? undefined : policy.guardFor(caller, repo.id, merge));

interface Parts {
  authenticator: Authenticator;
  access: Access;
  catalog: Catalog;
  policy: Policy;
}

/** Throws unless the pusher's account, credentials and rights, and the lock, allow a push at this moment. */
export function checkPusher(
  { authenticator, access, catalog, policy }: Parts,
  pusher: Pusher,
): { caller: Caller; repo: RepoRecord } {
  const caller = authenticator.refresh(pusher.caller);
  if (!caller)
    throw new AppError(
      'forbidden',
      `${callerWords(pusher.caller)} is no longer let in: the account was deactivated, or its password, key or session has ended`,
    );
  const repo = catalog.repos.get(pusher.repo.id);
  if (!repo || repo.deleted)
    throw new AppError('not_found', `repository \`${pusher.repo.name}\` no longer exists`);
  if (pusher.authorise) pusher.authorise(caller, repo);
  else if (!atLeast(access.levelOn(repo, caller), 'write'))
    throw new AppError('forbidden', `${callerWords(caller)} has no write access to \`${repo.name}\``);
  refuseArchived(repo);
  policy.checkLock(caller, repo);
  return { caller, repo };
}
