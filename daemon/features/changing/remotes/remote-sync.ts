import { AppError } from '../../../../schemas/errors.ts';
import { repoReader } from '../../../../schemas/methods/repos.ts';
import type { JobQueue } from '../../../base/background/job-queue.ts';
import type { Enqueue, JobRun } from '../../../base/background/job.ts';
import { Scheduler, type Task } from '../../../base/background/scheduler.ts';
import type { Collection } from '../../../base/store/collection.ts';
import { type Origin, type Store, THE_SERVER, type Transaction } from '../../../base/store/store.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import { type Caller, originOf, type StoredCaller } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Holds } from '../../../model/repos/holds.ts';
import { archivedError, type RepoRecord, repoSubject } from '../../../model/repos/records.ts';
import { JobCallers } from './job-callers.ts';
import { JobWaiters } from './job-waiters.ts';
import { pull, type Pulled, type PullParts } from './pull.ts';
import { nextPullAt, type RemoteRecords } from './records.ts';
import type { StoredSource, TransferRunner } from './transfer-runner.ts';

interface PullOrder {
  repoId: number;
  source: StoredSource;
  force: boolean;
  prune?: boolean | undefined;
}

interface PullJob extends PullOrder {
  /** The server itself for a scheduled pull. */
  origin: StoredCaller;
}

/** A waiting or running pull. Its id is its repository's. */
interface Unfinished {
  id: number;
  jobId: number;
  scheduled: boolean;
}

interface Parts extends PullParts {
  log: Log;
  store: Store;
  jobs: JobQueue;
  users: Users;
  access: Access;
  holds: Holds;
  runner: TransferRunner;
  remotes: RemoteRecords;
}

/** Scheduled pulls leave the other places in the job queue to people. */
const MOST_SCHEDULED = 2;

/** Pulls, on demand and on schedule. A repository has one at a time. */
export class RemoteSync {
  readonly #parts: Parts;
  readonly #enqueue: Enqueue<PullJob>;
  readonly #waiters = new JobWaiters<Pulled>();
  readonly #callers: JobCallers;
  readonly #unfinished: Collection<Unfinished, 'scheduled'>;
  /** Makes a job of each remote whose time has come. */
  readonly schedule: Scheduler;

  constructor(parts: Parts) {
    const { store, jobs } = parts;
    this.#parts = parts;
    this.#callers = new JobCallers(parts.users);
    this.#unfinished = store.collection('unfinishedPulls', {
      scheduled: (pull: Unfinished) => (pull.scheduled ? [[]] : []),
    });
    this.#enqueue = jobs.define<PullJob>({
      name: 'repo.pull',
      priority: 'normal',
      attempts: 1,
      run: (job, run) => this.#waiters.announce(run.id, run.signal, () => this.#run(job, run)),
      isCancellable: true,
      abandon: (job, reason, id) =>
        this.#finish(job, { message: reason.message }).finally(() => this.#waiters.reject(id, reason)),
    });
    this.schedule = new Scheduler({ name: 'scheduling pulls', next: () => this.#nextScheduled() }, parts.log);
    store.onEvent(({ type }) => {
      if (type === 'remote.changed' || type === 'repo.imported') this.schedule.wake();
    });
  }

  /** `outcome` settles when the job ends. */
  async order(caller: Caller, order: PullOrder): Promise<{ jobId: number; outcome: Promise<Pulled> }> {
    const { store, catalog, pushes } = this.#parts;
    const asked = catalog.requireRepo(order.repoId);
    const obstacle = this.#obstacle(asked, caller);
    if (obstacle) await pushes.refuse({ caller, repo: asked, cause: 'pull' }, obstacle);
    return store.commit(caller, (transaction) => {
      const repo = catalog.requireRepo(order.repoId);

      const other = this.#unfinished.get(repo.id);
      if (other)
        throw new AppError('conflict', `\`${repo.name}\` is already being pulled, by job ${other.jobId}`);
      const jobId = this.#add(transaction, repo, { ...order, origin: originOf(caller) });
      this.#callers.remember(jobId, caller);
      return { jobId, outcome: this.#waiters.expect(jobId) };
    });
  }

  #nextScheduled(): Task | undefined {
    const remote = this.#parts.remotes.records.find('due');
    if (!remote || this.#unfinished.count('scheduled') >= MOST_SCHEDULED) return undefined;
    return { dueAt: remote.nextPullAt!, run: () => this.#addScheduled(remote.id) };
  }

  #addScheduled(repoId: number): Promise<void> {
    const { store, catalog, remotes } = this.#parts;
    return store.commit(THE_SERVER, (transaction) => {
      const remote = remotes.get(repoId);
      if (!remote || (remote.nextPullAt ?? Infinity) > Date.now()) return;
      const { url, credentials, hostKey, force, prune, every } = remote;
      remotes.records.update(transaction, repoId, { nextPullAt: nextPullAt(every) });
      const repo = catalog.findRepo(repoId);
      if (repo && !repo.archived && !this.#unfinished.get(repoId))
        this.#add(transaction, repo, {
          repoId,
          source: { url, credentials, hostKey },
          force,
          prune,
          origin: THE_SERVER,
        });
    });
  }

  #add(transaction: Transaction, repo: RepoRecord, job: PullJob): number {
    const jobId = this.#enqueue.within(transaction, job, {
      startedBy: job.origin,
      subject: repoSubject(repo),
    });
    this.#unfinished.put(transaction, { id: repo.id, jobId, scheduled: !job.origin.user });
    return jobId;
  }

  async #run(job: PullJob, run: JobRun): Promise<Pulled> {
    let pulled: Pulled;
    try {
      pulled = await this.#pull(job, run);
    } catch (error) {
      if (run.signal.aborted) throw error;
      const failure = explainError(error, this.#parts.log);
      await this.#finish(job, { message: failure.message });
      throw failure;
    }
    for (const warning of pulled.warnings) run.warn(warning);
    await this.#finish(job, { changed: pulled.changed });
    return pulled;
  }

  async #pull({ repoId, source, force, prune = false, origin }: PullJob, run: JobRun): Promise<Pulled> {
    const { catalog, access, holds, pushes, runner } = this.#parts;
    const repo = catalog.findRepo(repoId);
    if (!repo) throw new AppError('not_found', 'the repository no longer exists');
    this.#parts.backends.require(repo.type);
    const caller = this.#callers.take(run.id, origin, repo.ownerId);
    const authorise = (puller: Caller, now: RepoRecord): void => {
      if (!puller.user?.active)
        throw new AppError('forbidden', `the pull runs as \`${puller.user?.username}\`, who is not active`);
      access.requireRepo(puller, now, now.name, 'admin');
      if ('repoId' in source) access.check(puller, repoReader, { repo: source.repoId });
      const obstacle = this.#obstacle(now, origin);
      if (obstacle) throw obstacle;
    };
    const pusher = { caller, repo, cause: 'pull', authorise } as const;
    try {
      authorise(caller, repo);
    } catch (error) {
      // A scheduled pull has not asked for anything yet, and would leave a receipt each time.
      if (origin.user) await pushes.refuse(pusher, error);
      throw error;
    }

    const choices = { force, prune, completes: Boolean(origin.user) };
    return holds.whileHeld(repo, 'a pull from its remote', () =>
      runner.run(source, { type: repo.type, pusher }, run, (from, work) =>
        pull(this.#parts, from, pusher, choices, work),
      ),
    );
  }

  /** Only its holder may pull into a locked repository; the schedule waits even if that is the owner. */
  #obstacle(repo: RepoRecord, { user }: Origin): AppError | undefined {
    const { name, lock } = repo;
    if (repo.archived) return archivedError(repo);
    if (!lock || lock.userId === user?.id) return undefined;
    const holder = this.#parts.users.require(lock.userId).username;
    return new AppError('locked', `repository \`${name}\` is locked by user \`${holder}\``);
  }

  /** A scheduled pull that ends like the one before it and brings nothing stays out of the journal. */
  async #finish(
    { repoId, source, origin }: PullJob,
    ending: { changed: boolean } | { message: string },
  ): Promise<void> {
    const { remotes } = this.#parts;
    const about = { url: 'url' in source ? source.url : null, scheduled: !origin.user };
    const error = 'message' in ending ? ending.message : null;
    await this.#parts.store.commit(origin, (transaction) => {
      this.#unfinished.remove(transaction, repoId);
      const [repo, remote] = [this.#parts.catalog.repos.get(repoId), remotes.get(repoId)];
      if (remote?.url === about.url)
        remotes.records.update(transaction, repoId, {
          lastPull: { at: Date.now(), succeeded: error === null, error },
        });
      const isNews =
        !about.scheduled ||
        error !== (remote?.lastPull?.error ?? null) ||
        ('changed' in ending && ending.changed);
      if (!repo || !isNews) return;
      if ('changed' in ending)
        transaction.record('remote.pulled', repoSubject(repo), { ...about, ...ending });
      else transaction.record('remote.pullFailed', repoSubject(repo), { ...about, ...ending });
    });
    this.schedule.wake();
  }
}
