import { AppError } from '../../schemas/errors.ts';
import type { Creation } from '../../schemas/methods/forks.ts';
import type { Caller } from '../accounts/authenticator.ts';
import type { Core } from '../core.ts';
import type { Enqueue, JobRun } from '../jobs/job.ts';
import type { Alongside, NewRepo } from '../repos/creator.ts';
import { describeRepo } from '../repos/describe.ts';
import { isOpenToAll, repoSubject } from '../repos/records.ts';
import type { Origin } from '../store/store.ts';
import { exists } from '../system/files.ts';
import { explainError } from '../system/log.ts';
import { Outcomes } from './outcomes.ts';
import type { Transfers } from './transfers.ts';
import type { StoredSource, Workshop } from './workshop.ts';

interface CloneJob {
  repoId: number;
  source: StoredSource;
  origin: Origin;
}

/** What of a caller may be stored. */
export const originOf = ({ user, address }: Caller): Origin => ({
  user: user && { id: user.id, username: user.username },
  address,
});

/** Forks and imports. Each holds its name from the call on, and appears whole or not at all. */
export class Clones {
  readonly #core: Core;
  readonly #transfers: Transfers;
  readonly #workshop: Workshop;
  readonly #outcomes = new Outcomes<void>();
  readonly #enqueueFork: Enqueue<CloneJob>;
  readonly #enqueueImport: Enqueue<CloneJob>;

  constructor(core: Core, transfers: Transfers, workshop: Workshop) {
    this.#core = core;
    this.#transfers = transfers;
    this.#workshop = workshop;
    const define = (name: string): Enqueue<CloneJob> =>
      core.jobs.define<CloneJob>({
        name,
        priority: 'normal',
        attempts: 1,
        run: (job, run) => this.#outcomes.announce(run.id, run.signal, () => this.#run(job, run)),
      });
    this.#enqueueFork = define('repo.fork');
    this.#enqueueImport = define('repo.import');
  }

  async start(
    caller: Caller,
    fields: NewRepo,
    { source, wait, onReserve }: { source: StoredSource; wait: boolean; onReserve?: Alongside },
  ): Promise<Creation> {
    const { creator, catalog, backends } = this.#core;
    backends.require(fields.type);
    const enqueue = 'repoId' in source ? this.#enqueueFork : this.#enqueueImport;
    const { outcome, ...ids } = await creator.reserveForJob(
      caller,
      { ...fields, hasHistory: true },
      (transaction, repo) => {
        onReserve?.(transaction, repo);
        const job = { repoId: repo.id, source, origin: originOf(caller) };
        const jobId = enqueue.within(transaction, job, { startedBy: caller, subject: repoSubject(repo) });
        return { jobId, repoId: repo.id, outcome: this.#outcomes.expect(jobId) };
      },
    );
    if (!wait) return { ...ids, repo: null };
    await outcome;
    return { ...ids, repo: await describeRepo(this.#core, catalog.requireRepo(ids.repoId), caller) };
  }

  async #run({ repoId, source, origin }: CloneJob, run: JobRun): Promise<void> {
    const { creator, catalog, site, chores, log } = this.#core;
    const repo = catalog.repos.get(repoId);
    if (!repo) throw new AppError('cancelled', 'the creation was given up before the server stopped');
    const onPublish: Alongside = (transaction, made) => {
      if ('url' in source) return transaction.record('repo.imported', repoSubject(made), { url: source.url });
      const parent = catalog.findRepo(source.repoId);
      const fork = isOpenToAll(made) ? made.name : null;
      if (parent) transaction.record('repo.forked', repoSubject(parent), { fork });
    };
    // An earlier run may have got this far before the daemon died.
    if (repo.state === 'ready' || (await exists(catalog.pathOf(repo))))
      return creator.settle(origin, repoId, onPublish);
    const fill = (path: string): Promise<void> =>
      this.#workshop.run(
        source,
        run,
        async (from, work) => {
          const { type } = repo;
          if (!('path' in from)) return this.#transfers[type].clone(from, path, work);
          await chores.run(
            'fork',
            { path: from.path, type, target: path, stagingDir: work.stagingDir },
            work,
          );
        },
        site.current.default_repo_quota,
      );
    try {
      await creator.build(origin, repoId, fill, onPublish);
    } catch (error) {
      if (run.signal.aborted) throw error;
      const failure = explainError(error, log);
      await creator.settle(origin, repoId, onPublish, (transaction, unmade) =>
        transaction.record('repo.creationFailed', repoSubject(unmade), { message: failure.message }),
      );
      throw failure;
    }
  }
}
