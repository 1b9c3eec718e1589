import type { z } from 'zod';
import { AppError } from '../../../../schemas/errors.ts';
import type { Method, ParamsOf, ResultOf } from '../../../../schemas/method.ts';
import type { importForge } from '../../../../schemas/methods/forge.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { JobQueue } from '../../../base/background/job-queue.ts';
import type { JobRun } from '../../../base/background/job.ts';
import type { Store } from '../../../base/store/store.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import type { Remoting } from '../../../features/changing/remotes/open.ts';
import type { StoredRemote } from '../../../features/changing/remotes/remote-urls.ts';
import type { Reviewing } from '../../../features/team/review/parts.ts';
import type { PullRequestSync } from '../../../features/team/review/pull-request-sync.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { UserGroups } from '../../../model/accounts/user-groups.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Holds } from '../../../model/repos/holds.ts';
import type { ChangeLog } from '../../../vcs/changes/change-log.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { MaintenanceByType } from '../../../vcs/contract/maintenance.ts';
import type { Transfers } from '../../../vcs/contract/transfer.ts';
import type { Pushes } from '../../../vcs/pushes/pushes.ts';
import type { ForgeRecords } from './records.ts';
import type { Forge } from '../sources/forge.ts';

export interface ImportParts extends Remoting {
  settings: Settings;
  log: Log;
  store: Store;
  jobs: JobQueue;
  users: Users;
  userGroups: UserGroups;
  access: Access;
  catalog: Catalog;
  holds: Holds;
  changeLog: ChangeLog;
  backends: Backends;
  transfers: Transfers;
  maintenance: MaintenanceByType;
  pushes: Pushes;
  reviewing: Reviewing;
  sync: PullRequestSync;
}

export type Choices = Omit<z.output<typeof importForge.params>, 'token' | 'into'> & { into: string };

/** One run of an import. */
export interface ImportRun extends ImportParts, Pick<JobRun, 'signal'> {
  choices: Choices;
  caller: Caller;
  forge: Forge;
  records: ForgeRecords;
  /** One of our own methods, in the name of whoever started the import. */
  call<M extends Method>(method: M, params: ParamsOf<M>): Promise<ResultOf<M>>;
  /** With the token. */
  remoteAt(url: string): StoredRemote;
  /** What is being done to the present repository. */
  report: JobRun['report'];
}

export interface Notes {
  problems: string[];
  leftBehind: string[];
}

const MOST_NOTES = 100;

export function note(list: string[], words: string): void {
  if (list.length < MOST_NOTES && !list.includes(words)) list.push(words);
  else if (list.length === MOST_NOTES) list.push('further notes are left out');
}

/** A part that fails is reported, and the others go on. Returns undefined then. */
export async function attempt<Result>(
  run: ImportRun,
  { problems }: Notes,
  what: string,
  part: () => Promise<Result>,
): Promise<Result | undefined> {
  try {
    return await part();
  } catch (error) {
    run.signal.throwIfAborted();
    // A stopping server turns pushes away before it stops its jobs.
    if (run.pushes.draining || (error instanceof AppError && error.details.field === 'token')) throw error;
    note(problems, `${what}: ${explainError(error, run.log).message}`);
    return undefined;
  }
}
