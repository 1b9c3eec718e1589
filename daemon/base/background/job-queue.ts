import { EventEmitter } from 'node:events';
import type { Job } from '../../../schemas/methods/jobs.ts';
import type { Collection, Indexes } from '../store/collection.ts';
import { type Store, THE_SERVER, type Transaction } from '../store/store.ts';
import { explainError, type Log } from '../system/log.ts';
import type { Enqueue, JobKind, JobOptions, JobRegistry, JobRun } from './job.ts';

type Progress = Pick<Job, 'progress' | 'done' | 'total'>;

const NO_PROGRESS: Progress = { progress: '', done: null, total: null };

interface JobRecord extends Omit<Job, keyof Progress> {
  input: unknown;
  dueAt: number;
}

const indexes = {
  unfinished: (job) => (job.finishedAt === null ? [[job.kind, job.dueAt]] : []),
  finished: (job) => (job.finishedAt === null ? [] : [[job.finishedAt]]),
  starter: (job) => (job.startedBy ? [[job.startedBy.id]] : []),
} satisfies Indexes<JobRecord>;

/** Each kind has places of its own, so that four long clones cannot hold up every webhook. */
const PLACES_PER_KIND = 4;
const POLL_MS = 500;
const FIRST_RETRY_MS = 2000;
const LONGEST_RETRY_MS = 3600_000;
/** A server that is never quiet must still get its idle jobs done. */
const LONGEST_IDLE_WAIT_MS = 600_000;
const KEEP_FINISHED_MS = 7 * 24 * 3600_000;

/** Jobs that survive a restart. One that was running when the daemon stopped runs again. */
export class JobQueue implements JobRegistry {
  readonly records: Collection<JobRecord, keyof typeof indexes>;
  /** Tells of each attempt at a job once its outcome is stored. Listeners must not throw. */
  readonly attempts = new EventEmitter<{ ended: [kind: string, outcome: 'done' | 'failed' | 'retried'] }>();
  readonly #store: Store;
  readonly #log: Log;
  readonly #kinds = new Map<string, JobKind<never>>();
  readonly #running = new Map<
    number,
    { kind: string; attempt: number; progress: Progress; ended: Promise<void> }
  >();
  readonly #stopping = new AbortController();
  #isQuiet: (() => boolean) | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(store: Store, log: Log) {
    this.#store = store;
    this.#log = log;
    this.records = store.collection<JobRecord, keyof typeof indexes>('jobs', indexes);
  }

  define<Input>(kind: JobKind<Input>): Enqueue<Input> {
    this.#kinds.set(kind.name, kind);
    const within = (
      transaction: Transaction,
      input: Input,
      { startedBy, subject }: JobOptions = {},
    ): number => {
      const now = Date.now();
      const user = startedBy?.user;
      transaction.afterwards(() => this.#startDueJobs());
      return this.records.insert(transaction, {
        kind: kind.name,
        input,
        state: 'queued',
        attempt: 0,
        attempts: kind.attempts,
        subject: subject ?? null,
        startedBy: user ? { id: user.id, username: user.username } : null,
        error: null,
        createdAt: now,
        dueAt: now,
        finishedAt: null,
      }).id;
    };
    const enqueue = (input: Input, options?: JobOptions): Promise<number> =>
      this.#store.commit(THE_SERVER, (transaction) => within(transaction, input, options));
    return Object.assign(enqueue, { within });
  }

  /** `isQuiet` tells whether idle jobs would get in nobody's way. */
  start(isQuiet: () => boolean): void {
    this.#isQuiet = isQuiet;
    this.#timer = setInterval(() => this.#startDueJobs(), POLL_MS);
    this.#startDueJobs();
  }

  /** That a job is running is known only in memory, so a crash leaves it queued. */
  describe(job: JobRecord): Job {
    const run = this.#running.get(job.id);
    if (!run || job.state !== 'queued') return { ...job, ...NO_PROGRESS };
    return { ...job, ...run.progress, state: 'running', attempt: run.attempt };
  }

  async stop(): Promise<void> {
    clearInterval(this.#timer);
    this.#stopping.abort();
    await Promise.all([...this.#running.values()].map((run) => run.ended));
  }

  #startDueJobs(): void {
    if (!this.#isQuiet || this.#stopping.signal.aborted) return;
    // A job of a back end that is switched off has no kind here, and waits for it to come back.
    const kinds = [...this.#kinds.values()];
    for (const { name, priority } of kinds)
      if (priority === 'normal') this.#fill([name], PLACES_PER_KIND, Date.now());
    const idle = kinds.filter(({ priority }) => priority === 'idle').map(({ name }) => name);
    this.#fill(idle, 1, Date.now() - (this.#isQuiet() ? 0 : LONGEST_IDLE_WAIT_MS));
  }

  #fill(kinds: string[], places: number, dueBy: number): void {
    const limit = places - [...this.#running.values()].filter((run) => kinds.includes(run.kind)).length;
    if (limit === 0) return;
    const { items } = this.records.page({
      index: 'unfinished',
      prefixes: kinds.map((kind) => [kind]),
      limit,
      where: (job) => !this.#running.has(job.id),
    });
    for (const job of items) if (job.dueAt <= dueBy) this.#startJob(job);
  }

  #startJob(job: JobRecord): void {
    const run = {
      kind: job.kind,
      attempt: job.attempt + 1,
      progress: NO_PROGRESS,
      ended: Promise.resolve(),
    };
    this.#running.set(job.id, run);
    const report: JobRun['report'] = (progress, done, total) => {
      run.progress = { progress, done: done ?? null, total: total ?? null };
    };
    run.ended = this.#attempt(job, report).then(
      () => {
        this.#running.delete(job.id);
        this.#startDueJobs();
      },
      (error: unknown) => {
        this.#running.delete(job.id);
        this.#log.error({ error, job: job.id }, 'cannot record the state of a job');
      },
    );
  }

  async #attempt(job: JobRecord, report: JobRun['report']): Promise<void> {
    const kind = this.#kinds.get(job.kind)!;
    const { signal } = this.#stopping;
    const attempt = job.attempt + 1;
    let outcome: Partial<JobRecord>;
    try {
      await kind.run(job.input as never, { id: job.id, signal, attempt, report });
      outcome = { state: 'done', error: null, input: null, finishedAt: Date.now() };
    } catch (error) {
      if (signal.aborted) return;
      const { message } = explainError(error, this.#log);
      this.#log.warn({ job: job.id, kind: job.kind, attempt, reason: message }, 'job failed');
      outcome =
        attempt < kind.attempts
          ? {
              error: message,
              dueAt: Date.now() + Math.min(FIRST_RETRY_MS * 4 ** (attempt - 1), LONGEST_RETRY_MS),
            }
          : { state: 'failed', error: message, input: null, finishedAt: Date.now() };
    }
    await this.#store.commit(THE_SERVER, (transaction) => {
      this.records.update(transaction, job.id, { attempt, ...outcome });
      for (const old of this.records.page({ index: 'finished', limit: 10 }).items) {
        if (old.finishedAt! < Date.now() - KEEP_FINISHED_MS) this.records.remove(transaction, old.id);
      }
    });
    const { state } = outcome;
    this.attempts.emit('ended', job.kind, state === 'done' || state === 'failed' ? state : 'retried');
  }
}
