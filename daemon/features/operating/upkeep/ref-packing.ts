import type { JobRegistry } from '../../../base/background/job.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { type RepoRecord, repoSubject } from '../../../model/repos/records.ts';
import type { Turns } from '../../../vcs/changes/turns.ts';
import type { MaintenanceByType } from '../../../vcs/contract/maintenance.ts';
import { ATTEMPTS, Rests, type UpkeepTask } from './task.ts';

/** Symbolic and broken refs stay loose, however often one tries. */
const MOST_ROUNDS_IN_VAIN = 3;

interface Parts {
  jobs: JobRegistry;
  catalog: Catalog;
  turns: Turns;
  maintenance: MaintenanceByType;
}

/** Packs loose refs. That waits behind no repack, since every request to the repository is slow until it is done. */
export function refPacking({ jobs, catalog, turns, maintenance }: Parts): UpkeepTask {
  const rests = new Rests();
  const underWay = new Set<number>();
  const isDue = async (repo: RepoRecord): Promise<boolean> =>
    (await maintenance[repo.type].tidying?.hasManyLooseRefs(catalog.pathOf(repo))) ?? false;

  /** Pushes go on meanwhile, and may bring more refs or cut a round short. */
  async function packWhileDue(repoId: number, signal: AbortSignal): Promise<void> {
    for (let inVain = 0; inVain < MOST_ROUNDS_IN_VAIN;) {
      const repo = catalog.findRepo(repoId);
      if (!repo || !(await isDue(repo))) return;
      const { tidying } = maintenance[repo.type];
      await turns.maintain(
        repo,
        'upkeep',
        async () => tidying?.packRefs(catalog.pathOf(repo), signal),
        signal,
      );
      if (catalog.findRepo(repoId)?.generation === repo.generation) inVain++;
    }
    rests.begin(repoId);
  }

  const enqueue = jobs.define<{ repoId: number }>({
    name: 'repo.packRefs',
    priority: 'normal',
    attempts: ATTEMPTS,
    keyOf: ({ repoId }) => repoId,
    merge: (waiting) => waiting,
    run: ({ repoId }, { signal, attempt }) =>
      rests.watch(repoId, attempt, async () => {
        if (underWay.has(repoId)) return;
        underWay.add(repoId);
        await packWhileDue(repoId, signal).finally(() => underWay.delete(repoId));
      }),
  });

  return async (repo) => {
    if (underWay.has(repo.id) || rests.has(repo.id) || !(await isDue(repo))) return undefined;
    return (transaction) => enqueue.within(transaction, { repoId: repo.id }, { subject: repoSubject(repo) });
  };
}
