import type { JobRegistry } from '../../../base/background/job.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { type RepoRecord, repoSubject } from '../../../model/repos/records.ts';
import type { Turns } from '../../../vcs/changes/turns.ts';
import type { MaintenanceByType } from '../../../vcs/contract/maintenance.ts';
import { ATTEMPTS, Rests, type UpkeepTask } from './task.ts';

interface Parts {
  jobs: JobRegistry;
  catalog: Catalog;
  turns: Turns;
  maintenance: MaintenanceByType;
}

/** Packs loose refs. That waits behind no repack, since every request to the repository is slow until it is done. */
export function refPacking({ jobs, catalog, turns, maintenance }: Parts): UpkeepTask {
  const rests = new Rests();
  const isDue = async (repo: RepoRecord): Promise<boolean> =>
    (await maintenance[repo.type].tidying?.hasManyLooseRefs(catalog.pathOf(repo))) ?? false;

  const enqueue = jobs.define<{ repoId: number }>({
    name: 'repo.packRefs',
    priority: 'normal',
    attempts: ATTEMPTS,
    keyOf: ({ repoId }) => repoId,
    merge: (waiting) => waiting,
    run: ({ repoId }, { signal, attempt }) =>
      rests.watch(repoId, attempt, async () => {
        const repo = catalog.findRepo(repoId);
        if (!repo || !(await isDue(repo))) return;
        const pack = async (): Promise<void> => {
          await maintenance[repo.type].tidying?.packRefs(catalog.pathOf(repo), signal);
          // Symbolic and broken refs stay loose, however often one tries.
          if (await isDue(repo)) rests.begin(repoId);
        };
        await turns.maintain(repo, 'upkeep', pack, signal);
      }),
  });

  return async (repo) => {
    if (rests.has(repo.id) || !(await isDue(repo))) return undefined;
    return (transaction) => enqueue.within(transaction, { repoId: repo.id }, { subject: repoSubject(repo) });
  };
}
