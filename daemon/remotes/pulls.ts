import { AppError } from '../../schemas/errors.ts';
import { actingAs } from '../access/access.ts';
import type { Caller } from '../accounts/authenticator.ts';
import type { Core } from '../core.ts';
import type { Enqueue, JobRun } from '../jobs/job.ts';
import { type RepoRecord, repoSubject } from '../repos/records.ts';
import type { Collection } from '../store/collection.ts';
import { type Origin, THE_SERVER, type Transaction } from '../store/store.ts';
import { explainError } from '../system/log.ts';
import type { Visits } from '../vcs/visits.ts';
import { originOf } from './clones.ts';
import type { Transfers } from './transfers.ts';
import { withEntrance } from './entrance.ts';
import { Outcomes } from './outcomes.ts';
import { nextPullAt, type RemoteRecords } from './records.ts';
import type { StoredSource, Workshop } from './workshop.ts';

export interface PullOrder {
  repoId: number;
  source: StoredSource;
  force: boolean;
}

interface PullJob extends PullOrder {
  /** The server itself for a scheduled pull. */
  origin: Origin;
}

/** A waiting or running pull. Its id is its repository's. */
interface Unfinished {
  id: number;
  jobId: number;
  scheduled: boolean;
}

interface Parts {
  core: Core;
  visits: Visits;
  transfers: Transfers;
  workshop: Workshop;
  remotes: RemoteRecords;
}

/** Scheduled pulls leave the other places in the job queue to people. */
const MOST_SCHEDULED = 2;
const POLL_MS = 1000;

/** Pulls, on demand and on schedule. A repository has one at a time. */
export class Pulls {
  readonly #parts: Parts;
  readonly #enqueue: Enqueue<PullJob>;
  readonly #outcomes = new Outcomes<boolean>();
  readonly #unfinished: Collection<Unfinished, 'scheduled'>;
  #timer: NodeJS.Timeout | undefined;
  #scheduling: Promise<unknown> = Promise.resolve();

  constructor(parts: Parts) {
    const { store, jobs } = parts.core;
    this.#parts = parts;
    this.#unfinished = store.collection('unfinishedPulls', {
      scheduled: (pull: Unfinished) => (pull.scheduled ? [[]] : []),
    });
    this.#enqueue = jobs.define<PullJob>({
      name: 'repo.pull',
      priority: 'normal',
      attempts: 1,
      run: (job, run) => this.#outcomes.announce(run.id, run.signal, () => this.#run(job, run)),
    });
  }

  /** `changed` settles when the job ends. */
  order(caller: Caller, order: PullOrder): Promise<{ jobId: number; changed: Promise<boolean> }> {
    const { store, catalog } = this.#parts.core;
    return store.commit(caller, (transaction) => {
      const repo = catalog.requireRepo(order.repoId);
      this.#checkLock(repo, caller);
      const other = this.#unfinished.get(repo.id);
      if (other)
        throw new AppError('conflict', `\`${repo.name}\` is already being pulled, by job ${other.jobId}`);
      const jobId = this.#add(transaction, repo, { ...order, origin: originOf(caller) });
      return { jobId, changed: this.#outcomes.expect(jobId) };
    });
  }

  startSchedule(): void {
    this.#timer = setInterval(() => this.#schedule(), POLL_MS);
  }

  async stopSchedule(): Promise<void> {
    clearInterval(this.#timer);
    this.#timer = undefined;
    await this.#scheduling;
  }

  #schedule(): void {
    const { core, remotes } = this.#parts;
    if (!this.#timer || (remotes.records.find('due')?.nextPullAt ?? Infinity) > Date.now()) return;
    if (this.#unfinished.count('scheduled') >= MOST_SCHEDULED) return;
    this.#scheduling = core.store
      .commit(THE_SERVER, (transaction) => {
        while (this.#unfinished.count('scheduled') < MOST_SCHEDULED) {
          const remote = remotes.records.find('due');
          if (!remote || remote.nextPullAt! > Date.now()) return;
          const { id, url, credentials, force, every } = remote;
          remotes.records.update(transaction, id, { nextPullAt: nextPullAt(every) });
          const repo = core.catalog.findRepo(id);
          if (repo && !this.#unfinished.get(id))
            this.#add(transaction, repo, {
              repoId: id,
              source: { url, credentials },
              force,
              origin: THE_SERVER,
            });
        }
      })
      .catch((error: unknown) => explainError(error, core.log));
  }

  #add(transaction: Transaction, repo: RepoRecord, job: PullJob): number {
    const jobId = this.#enqueue.within(transaction, job, {
      startedBy: job.origin,
      subject: repoSubject(repo),
    });
    this.#unfinished.put(transaction, { id: repo.id, jobId, scheduled: !job.origin.user });
    return jobId;
  }

  async #run(job: PullJob, run: JobRun): Promise<boolean> {
    let changed: boolean;
    try {
      changed = await this.#pull(job, run);
    } catch (error) {
      if (run.signal.aborted) throw error;
      const failure = explainError(error, this.#parts.core.log);
      await this.#finish(job, { message: failure.message });
      throw failure;
    }
    await this.#finish(job, { changed });
    return changed;
  }

  async #pull({ repoId, source, force, origin }: PullJob, run: JobRun): Promise<boolean> {
    const { core, visits, transfers, workshop } = this.#parts;
    const { catalog, users, access, holds } = core;
    const repo = catalog.findRepo(repoId);
    if (!repo) throw new AppError('not_found', 'the repository no longer exists');
    core.backends.require(repo.type);
    this.#checkLock(repo, origin);
    const user = users.require(origin.user?.id ?? repo.ownerId);
    if (!user.active)
      throw new AppError('forbidden', `the pull runs as \`${user.username}\`, who is not active`);
    const caller = { ...actingAs(user), ...(origin.address && { address: origin.address }) };
    access.requireRepo(caller, repo, repo.name, 'admin');
    await holds.whileHeld(repo, 'a pull from its remote', () =>
      workshop.run(source, run, (from, work) =>
        withEntrance(core, visits, { caller, repo }, (pushUrl) =>
          transfers[repo.type].pull(from, { path: catalog.pathOf(repo), pushUrl, force }, work),
        ),
      ),
    );
    return catalog.repos.get(repoId)?.generation !== repo.generation;
  }

  /** Only its holder may pull into a locked repository; the schedule waits even if that is the owner. */
  #checkLock({ name, lock }: RepoRecord, { user }: Origin): void {
    if (!lock || lock.userId === user?.id) return;
    const holder = this.#parts.core.users.require(lock.userId).username;
    throw new AppError('locked', `repository \`${name}\` is locked by user \`${holder}\``);
  }

  /** A scheduled pull that ends like the one before it and brings nothing stays out of the journal. */
  async #finish(
    { repoId, source, origin }: PullJob,
    ending: { changed: boolean } | { message: string },
  ): Promise<void> {
    const { core, remotes } = this.#parts;
    const about = { url: 'url' in source ? source.url : null, scheduled: !origin.user };
    const error = 'message' in ending ? ending.message : null;
    await core.store.commit(origin, (transaction) => {
      this.#unfinished.remove(transaction, repoId);
      const [repo, remote] = [core.catalog.repos.get(repoId), remotes.get(repoId)];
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
    this.#schedule();
  }
}
