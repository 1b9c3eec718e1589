import { expectedError } from '../../../schemas/errors.ts';
import { Scheduler } from '../../base/background/scheduler.ts';
import type { Log } from '../../base/system/log.ts';
import type { Catalog } from '../../model/repos/catalog.ts';
import type { Backends } from '../contract/backends.ts';
import type { ChangeLog } from './change-log.ts';
import type { DiskChanges } from './disk-changes.ts';

const ROUND_MS = 2000;
/** With more repositories than this, it takes several rounds to see them all. */
const REPOS_A_ROUND = 100;
/** A repository that changes in every round is compared all the same after this many. */
const MOST_ROUNDS_PUT_OFF = 30;

interface Parts {
  log: Log;
  catalog: Catalog;
  backends: Backends;
  changeLog: ChangeLog;
  diskChanges: DiskChanges;
}

/**
 * Looks at the stamps of all repositories in turn, which costs a few system calls each. One whose stamp is new
 * has its refs compared with the log once it has stayed the same for a round.
 */
export function watchRepoFolders({ log, catalog, backends, changeLog, diskChanges }: Parts): Scheduler {
  const changing = new Map<number, { stamp: string; rounds: number }>();
  /** The stamps with which these could not be read. They are not tried again until they change. */
  const unreadable = new Map<number, string>();
  let after: string | undefined;

  async function look(id: number): Promise<void> {
    const earlier = changing.get(id);
    changing.delete(id);
    const repo = catalog.findRepo(id);
    const backend = repo && backends.find(repo.type);
    if (!repo || !backend) return;
    const stamp = await backend.stamp(catalog.pathOf(repo));
    if (stamp === (changeLog.heads.get(id)?.stamp ?? '') || stamp === unreadable.get(id)) return;
    const rounds = (earlier?.rounds ?? 0) + 1;
    try {
      const isDue = earlier?.stamp === stamp || rounds > MOST_ROUNDS_PUT_OFF;
      if (!isDue || !(await diskChanges.check(repo))) changing.set(id, { stamp, rounds });
    } catch (error) {
      // It is being moved, or the server is stopping or short of disk.
      if (expectedError(error)) return;
      unreadable.set(id, stamp);
      log.warn({ error, repo: repo.name }, 'cannot read the refs of a repository');
    }
  }

  async function round(signal: AbortSignal): Promise<void> {
    const { items, next } = catalog.repos.page({ limit: REPOS_A_ROUND, after });
    after = next ?? undefined;
    for (const id of new Set([...changing.keys(), ...items.map((repo) => repo.id)]))
      if (!signal.aborted) await look(id);
  }

  return Scheduler.every('looking for changes on disk', ROUND_MS, round, log);
}
