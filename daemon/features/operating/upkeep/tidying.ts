import { AppError } from '../../../../schemas/errors.ts';
import { tidyRepo } from '../../../../schemas/methods/upkeep.ts';
import { EventReader } from '../../../base/background/event-reader.ts';
import type { JobQueue } from '../../../base/background/job-queue.ts';
import type { Enqueue } from '../../../base/background/job.ts';
import { type Store, THE_SERVER } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Holds } from '../../../model/repos/holds.ts';
import { type RepoRecord, repoSubject } from '../../../model/repos/records.ts';
import type { Turns } from '../../../vcs/changes/turns.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Chores } from '../../../vcs/contract/chores.ts';
import type { MaintenanceByType } from '../../../vcs/contract/maintenance.ts';
import { bind, type Binding } from '../../feature.ts';

interface Order {
  repoId: number;
  prune: boolean;
  /** Of the repository when a push made this due. Absent if an administrator asked. */
  generation?: number;
  postponed?: number;
}

/** After these, upkeep may be due. */
const GROWTH = ['push.finished', 'repo.imported', 'repo.forked'];
const MOST_POSTPONEMENTS = 3;
/** A repository whose upkeep fails is not tried again after every push. */
const REST_AFTER_FAILURE_MS = 3600_000;

interface Parts {
  log: Log;
  store: Store;
  jobs: JobQueue;
  chores: Chores;
  catalog: Catalog;
  holds: Holds;
  turns: Turns;
  backends: Backends;
}

/** Tidies a repository when pushes have made that due, or on request. */
export function openTidying(
  parts: Parts,
  maintenance: MaintenanceByType,
): { method: Binding; reader: EventReader<RepoRecord> } {
  const { store, catalog, holds, turns, jobs, chores, backends, log } = parts;
  const restingUntil = new Map<number, number>();

  async function tidy(repo: RepoRecord, prune: boolean, signal: AbortSignal): Promise<void> {
    const path = catalog.pathOf(repo);
    const size = (): Promise<number> => backends.require(repo.type).size(path);
    const bytesBefore = await size();
    // Pruning is safe only while this daemon keeps pushes out, so no worker may outlast it with that.
    if (prune) await maintenance[repo.type].tidying?.run(path, true, signal);
    else await chores.run('tidy', { path, type: repo.type }, { signal });
    const data = { pruned: prune, bytesBefore, bytesAfter: await size() };
    await store.commit(THE_SERVER, (transaction) => {
      // What is cached of its size and its packs is out of date.
      const current = catalog.requireRepo(repo.id);
      if (prune) catalog.repos.put(transaction, { ...current, generation: current.generation + 1 });
      transaction.record('repo.tidied', repoSubject(repo), data);
    });
  }

  const enqueue: Enqueue<Order> = jobs.define({
    name: 'repo.tidy',
    priority: 'idle',
    attempts: 3,
    async run({ repoId, prune, generation, postponed = 0 }, { signal }) {
      const repo = catalog.findRepo(repoId);
      if (!repo) return;
      // Goes behind the jobs of later pushes, which verify the packs that this would replace.
      if (generation !== undefined && generation !== repo.generation && postponed < MOST_POSTPONEMENTS) {
        const order = { repoId, prune, generation: repo.generation, postponed: postponed + 1 };
        await enqueue(order, { subject: repoSubject(repo) });
        return;
      }
      restingUntil.set(repoId, Date.now() + REST_AFTER_FAILURE_MS);
      const packRefs = async (): Promise<void> =>
        maintenance[repo.type].tidying?.packRefs(catalog.pathOf(repo), signal);
      await turns.maintain(repo, 'upkeep', packRefs, signal);
      const work = (): Promise<void> => tidy(catalog.requireRepo(repoId), prune, signal);
      await (prune ? holds.whileFree([repo], work, 'being pruned') : holds.whileHeld(repo, 'upkeep', work));
      restingUntil.delete(repoId);
    },
  });

  async function isDue(repo: RepoRecord): Promise<boolean> {
    if ((restingUntil.get(repo.id) ?? 0) > Date.now()) return false;
    try {
      return (await maintenance[repo.type].tidying?.isDue(catalog.pathOf(repo))) ?? false;
    } catch (error) {
      log.warn({ error, repo: repo.name }, 'cannot tell whether upkeep is due');
      return false;
    }
  }

  const isQueued = (repoId: number): boolean =>
    jobs.records.filter('unfinished', 'repo.tidy').some(({ subject }) => subject?.id === repoId);

  const reader = new EventReader<RepoRecord>(parts, {
    cursor: 'upkeepCursor',
    wants: ({ type }) => GROWTH.includes(type),
    async prepare({ subject }) {
      const repo = catalog.findRepo(subject.id);
      return repo && !isQueued(repo.id) && (await isDue(repo)) ? repo : undefined;
    },
    handle(transaction, _event, repo) {
      const order = { repoId: repo.id, prune: false, generation: repo.generation };
      if (!isQueued(repo.id)) enqueue.within(transaction, order, { subject: repoSubject(repo) });
    },
  });

  const method = bind(tidyRepo, async ({ repo: ref, prune }, caller) => {
    const repo = catalog.requireRepo(ref);
    if (!maintenance[repo.type].tidying)
      throw new AppError('conflict', `\`${repo.name}\` is of a system that needs no upkeep`, {
        field: 'repo',
      });
    return {
      jobId: await enqueue({ repoId: repo.id, prune }, { startedBy: caller, subject: repoSubject(repo) }),
    };
  });
  return { method, reader };
}
