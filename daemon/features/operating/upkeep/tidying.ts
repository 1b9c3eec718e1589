import { AppError } from '../../../../schemas/errors.ts';
import { tidyRepo } from '../../../../schemas/methods/upkeep.ts';
import type { JobRegistry } from '../../../base/background/job.ts';
import { type Store, THE_SERVER } from '../../../base/store/store.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Holds } from '../../../model/repos/holds.ts';
import { type RepoRecord, repoSubject } from '../../../model/repos/records.ts';
import type { Turns } from '../../../vcs/changes/turns.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Chores } from '../../../vcs/contract/chores.ts';
import type { Aftermath, MaintenanceByType } from '../../../vcs/contract/maintenance.ts';
import { bind, type Binding } from '../../feature.ts';
import { ATTEMPTS, Rests, type UpkeepTask } from './task.ts';

interface Order {
  repoId: number;
  prune: boolean;
  /** Pushes have made it due; no administrator asked. */
  isRoutine?: true;
  /** Version 0.2 did not measure it. */
  bytes?: number;
}

interface Parts {
  store: Store;
  jobs: JobRegistry;
  chores: Chores;
  catalog: Catalog;
  holds: Holds;
  turns: Turns;
  backends: Backends;
  maintenance: MaintenanceByType;
}

/** Repacks a repository when pushes have made that due, or on request. */
export function openTidying(parts: Parts): { method: Binding; task: UpkeepTask } {
  const { store, catalog, holds, turns, jobs, chores, backends, maintenance } = parts;
  const rests = new Rests();
  const isDue = async (repo: RepoRecord): Promise<boolean> =>
    (await maintenance[repo.type].tidying?.isDue(catalog.pathOf(repo))) ?? false;
  const bytesOf = async (repo: RepoRecord): Promise<number> =>
    (await maintenance[repo.type].tidying?.bytes(catalog.pathOf(repo))) ?? 0;

  async function tidy(repo: RepoRecord, prune: boolean, signal: AbortSignal): Promise<void> {
    const path = catalog.pathOf(repo);
    const size = (): Promise<number> => backends.require(repo.type).size(path);
    const bytesBefore = await size();
    // Pruning is safe only while this daemon keeps pushes out, so no worker may outlast it with that.
    await turns.beside(repo.id, async () => {
      if (prune) await maintenance[repo.type].tidying?.run(path, true, signal);
      else await chores.run('tidy', { path, type: repo.type }, { signal });
    });
    await turns.logFolder(repo);
    const data = { pruned: prune, bytesBefore, bytesAfter: await size() };
    await store.commit(THE_SERVER, (transaction) => {
      // What is cached of its size and its packs is out of date.
      const current = catalog.requireRepo(repo.id);
      if (prune) catalog.repos.put(transaction, { ...current, generation: current.generation + 1 });
      transaction.record('repo.tidied', repoSubject(repo), data);
    });
  }

  async function run({ repoId, prune, isRoutine }: Order, signal: AbortSignal): Promise<void> {
    const repo = catalog.findRepo(repoId);
    // The job before it may have taken care of the packs that made it due.
    if (!repo || (isRoutine && !(await isDue(repo)))) return;
    const packRefs = async (): Promise<Aftermath | undefined> =>
      maintenance[repo.type].tidying?.packRefs(catalog.pathOf(repo), signal);
    if (!isRoutine) await turns.maintain(repo, 'upkeep', packRefs, signal);
    const work = (): Promise<void> => tidy(catalog.requireRepo(repoId), prune, signal);
    await (prune ? holds.whileFree([repo], work, 'being pruned') : holds.whileHeld(repo, 'upkeep', work));
  }

  const enqueue = jobs.define<Order>({
    name: 'repo.tidy',
    priority: 'low',
    attempts: ATTEMPTS,
    keyOf: ({ repoId }) => repoId,
    bytesOf: ({ bytes = 0 }) => bytes,
    merge: (waiting, added) => (waiting.isRoutine && added.isRoutine ? added : undefined),
    run: (order, { signal, attempt }) => rests.watch(order.repoId, attempt, () => run(order, signal)),
  });

  const task: UpkeepTask = async (repo) => {
    if (rests.has(repo.id) || !(await isDue(repo))) return undefined;
    const order: Order = { repoId: repo.id, prune: false, isRoutine: true, bytes: await bytesOf(repo) };
    return (transaction) => enqueue.within(transaction, order, { subject: repoSubject(repo) });
  };

  const method = bind(tidyRepo, async ({ repo: ref, prune }, caller) => {
    const repo = catalog.requireRepo(ref);
    if (!maintenance[repo.type].tidying)
      throw new AppError('conflict', `\`${repo.name}\` is of a system that needs no upkeep`, {
        field: 'repo',
      });
    const order = { repoId: repo.id, prune, bytes: await bytesOf(repo) };
    return { jobId: await enqueue(order, { startedBy: caller, subject: repoSubject(repo) }) };
  });
  return { method, task };
}
