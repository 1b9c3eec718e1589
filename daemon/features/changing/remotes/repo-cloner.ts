import { AppError } from '../../../../schemas/errors.ts';
import { type Creation, forkRepo } from '../../../../schemas/methods/forks.ts';
import { importRepo } from '../../../../schemas/methods/remotes.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { JobQueue } from '../../../base/background/job-queue.ts';
import type { Enqueue, JobRun } from '../../../base/background/job.ts';
import { exists } from '../../../base/system/files.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import { type Caller, originOf, type StoredCaller } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
import { isClosed } from '../../../model/permissions/levels.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Alongside, NewRepo, RepoCreator } from '../../../model/repos/creator.ts';
import { type RepoRecord, repoSubject } from '../../../model/repos/records.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Chores } from '../../../vcs/contract/chores.ts';
import type { Pointer } from '../../../vcs/contract/large-files.ts';
import type { MaintenanceByType } from '../../../vcs/contract/maintenance.ts';
import type { Transfers, Work } from '../../../vcs/contract/transfer.ts';
import { linkFrom } from '../../../vcs/large-files/links.ts';
import type { Pusher } from '../../../vcs/pushes/pusher.ts';
import type { Pushes } from '../../../vcs/pushes/pushes.ts';
import { submitStaged, warningsIn } from '../../../vcs/pushes/submit.ts';
import { describeRepo } from '../../../vcs/repos/describe.ts';
import type { Tips } from '../../../vcs/repos/tips.ts';
import { JobCallers } from './job-callers.ts';
import { JobWaiters } from './job-waiters.ts';
import { fetchLargeFiles, type Receiver } from './large-files.ts';
import { stageClone } from './stage-clone.ts';
import type { Connection, StoredSource, TransferRunner } from './transfer-runner.ts';
import type { Traits } from '../../../vcs/contract/backend.ts';

interface CloneJob {
  repoId: number;
  source: StoredSource;
  origin: StoredCaller;
  traits?: Traits | undefined;
}

interface Parts {
  settings: Settings;
  log: Log;
  maintenance: MaintenanceByType;
  jobs: JobQueue;
  chores: Chores;
  site: SiteSettings;
  users: Users;
  access: Access;
  catalog: Catalog;
  creator: RepoCreator;
  tips: Tips;
  backends: Backends;
  transfers: Transfers;
  pushes: Pushes;
}

/** Forks and imports. Each holds its name from the call on, and appears whole or not at all. */
export class RepoCloner {
  readonly #parts: Parts;
  readonly #callers: JobCallers;
  readonly #runner: TransferRunner;
  /** For the job's warnings. */
  readonly #waiters = new JobWaiters<string[]>();
  readonly #enqueueFork: Enqueue<CloneJob>;
  readonly #enqueueImport: Enqueue<CloneJob>;

  constructor(parts: Parts, runner: TransferRunner) {
    this.#parts = parts;
    this.#callers = new JobCallers(parts.users);
    this.#runner = runner;
    const define = (name: string): Enqueue<CloneJob> =>
      parts.jobs.define<CloneJob>({
        name,
        priority: 'normal',
        attempts: 1,
        run: (job, run) => this.#waiters.announce(run.id, run.signal, () => this.#run(job, run)),
        isCancellable: true,
        abandon: (job, reason, id) =>
          this.#giveUp(job, reason).finally(() => this.#waiters.reject(id, reason)),
      });
    this.#enqueueFork = define('repo.fork');
    this.#enqueueImport = define('repo.import');
  }

  async start(
    caller: Caller,
    fields: NewRepo,
    {
      source,
      wait,
      traits,
      onReserve,
    }: Pick<CloneJob, 'source' | 'traits'> & { wait: boolean; onReserve?: Alongside },
  ): Promise<Creation> {
    const { creator, catalog, backends } = this.#parts;
    backends.require(fields.type);
    const enqueue = 'repoId' in source ? this.#enqueueFork : this.#enqueueImport;
    const { outcome, ...ids } = await creator.reserveForJob(
      caller,
      { ...fields, hasHistory: true },
      (transaction, repo) => {
        onReserve?.(transaction, repo);
        const job = { repoId: repo.id, source, traits, origin: originOf(caller) };
        const jobId = enqueue.within(transaction, job, { startedBy: caller, subject: repoSubject(repo) });
        this.#callers.remember(jobId, caller);
        return { jobId, repoId: repo.id, outcome: this.#waiters.expect(jobId) };
      },
    );
    if (!wait) return { ...ids, repo: null, warnings: [] };
    return {
      ...ids,
      warnings: await outcome,
      repo: await describeRepo(this.#parts, catalog.requireRepo(ids.repoId), caller),
    };
  }

  #onPublish({ source }: CloneJob): Alongside {
    return (transaction, made) => {
      if ('url' in source) return transaction.record('repo.imported', repoSubject(made), { url: source.url });
      const parent = this.#parts.catalog.findRepo(source.repoId);
      const fork = isClosed(made) ? null : made.name;
      if (parent) transaction.record('repo.forked', repoSubject(parent), { fork });
    };
  }

  #giveUp(job: CloneJob, { message }: AppError): Promise<void> {
    return this.#parts.creator.settle(job.origin, job.repoId, this.#onPublish(job), (transaction, unmade) =>
      transaction.record('repo.creationFailed', repoSubject(unmade), { message }),
    );
  }

  async #run(job: CloneJob, run: JobRun): Promise<string[]> {
    const { repoId, origin } = job;
    const { creator, catalog, log } = this.#parts;
    const repo = catalog.repos.get(repoId);
    if (!repo) throw new AppError('cancelled', 'the creation was given up before the server stopped');
    const onPublish = this.#onPublish(job);
    // An earlier run may have got this far before the daemon died.
    if (repo.state === 'ready' || (await exists(catalog.pathOf(repo))))
      return creator.settle(origin, repoId, onPublish).then(() => []);
    try {
      const warnings = await this.#clone(job, repo, run);
      await creator.settle(origin, repoId, onPublish);
      for (const warning of warnings) run.warn(warning);
      return warnings;
    } catch (error) {
      if (run.signal.aborted) throw error;
      const failure = explainError(error, log);
      await this.#giveUp(job, failure);
      throw failure;
    }
  }

  #clone({ source, origin, traits = {} }: CloneJob, repo: RepoRecord, run: JobRun): Promise<string[]> {
    const { creator, site, chores, transfers, pushes, backends } = this.#parts;
    const { type } = repo;
    const pusher: Pusher = {
      caller: this.#callers.take(run.id, origin, repo.ownerId),
      repo,
      cause: 'repoId' in source ? 'fork' : 'import',
      authorise: (caller, { name }) => this.#authorise(caller, name, source),
    };
    let pointers: Pointer[] = [];
    const clone = (from: Connection, work: Work): Promise<string[]> =>
      creator.draft(
        async (path) => {
          if (!('path' in from)) {
            await transfers[type].clone(from, path, work);
            pointers = await this.#addLargeFiles(from, { pusher, path }, work);
            return;
          }
          await chores.run(
            'fork',
            { path: from.path, type, target: path, stagingDir: work.stagingDir },
            work,
          );
          await backends.require(type).setTraits(path, traits);
        },
        async (path) => {
          const { output } = await submitStaged(
            pushes,
            { ...pusher, path, signal: work.signal },
            stageClone(this.#parts, pusher, pointers, work),
          );
          return warningsIn(output);
        },
      );
    return this.#runner.run(source, { type, pusher, quota: site.current.default_repo_quota }, run, clone);
  }

  /** Returns all the pointers of the new clone. */
  async #addLargeFiles(from: Connection, receiver: Receiver, work: Work): Promise<Pointer[]> {
    const maintenance = this.#parts.maintenance[receiver.pusher.repo.type];
    work.report('Looking for large files');
    const pointers = await maintenance.pointers(receiver.path, work.signal);
    const fetched = await fetchLargeFiles(this.#parts, from, receiver, pointers, work);
    await linkFrom(fetched, await maintenance.largeFiles(receiver.path), pointers);
    return pointers;
  }

  /** The rules of the method that started the job, held against the caller as they are now. */
  #authorise(caller: Caller, name: string, source: StoredSource): void {
    const isFork = 'repoId' in source;
    const params = isFork ? { name, repo: source.repoId } : { name };
    for (const rule of (isFork ? forkRepo : importRepo).permission)
      this.#parts.access.check(caller, rule, params);
  }
}
