import type { Job } from '../../schemas/methods/jobs.ts';
import type { Collection, Indexes } from '../store/collection.ts';
import { type Store, THE_SERVER, type Transaction } from '../store/store.ts';
import { explainError, type Log } from '../system/log.ts';
import type { Enqueue, JobKind, JobOptions, JobRegistry, JobRun } from './job.ts';

type Priority = JobKind<unknown>['priority'];

type Progress = Pick<Job, 'progress' | 'done' | 'total'>;

const NO_PROGRESS: Progress = { progress: '', done: null, total: null };

interface JobRecord extends Omit<Job, keyof Progress> {
  input: unknown;
  priority: Priority;
  dueAt: number;
}

const indexes = {
  unfinished: (job) => (job.finishedAt === null ? [[job.priority, job.dueAt]] : []),
  finished: (job) => (job.finishedAt === null ? [] : [[job.finishedAt]]),
  starter: (job) => (job.startedBy ? [[job.startedBy.id]] : []),
} satisfies Indexes<JobRecord>;

const WIDTH: Record<Priority, number> = { normal: 4, idle: 1 };
const POLL_MS = 500;
const FIRST_RETRY_MS = 2000;
const LONGEST_RETRY_MS = 3600_000;
/** A server that is never quiet must still get its idle jobs done. */
const LONGEST_IDLE_WAIT_MS = 600_000;
const KEEP_FINISHED_MS = 7 * 24 * 3600_000;

/** Jobs that survive a restart. One that was running when the daemon stopped runs again. */
export class JobQueue implements JobRegistry {
  readonly records: Collection<JobRecord, keyof typeof indexes>;
  readonly #store: Store;
  readonly #log: Log;
  readonly #kinds = new Map<string, JobKind<never>>();
  readonly #running = new Map<
    number,
    { priority: Priority; attempt: number; progress: Progress; ended: Promise<void> }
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
        priority: kind.priority,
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
    for (const priority of ['normal', 'idle'] as const) {
      const limit =
        WIDTH[priority] - [...this.#running.values()].filter((run) => run.priority === priority).length;
      if (limit === 0) continue;
      const dueBy = Date.now() - (priority === 'idle' && !this.#isQuiet() ? LONGEST_IDLE_WAIT_MS : 0);
      // A job of a back end that is switched off waits for it to come back.
      const where = (job: JobRecord): boolean => !this.#running.has(job.id) && this.#kinds.has(job.kind);
      for (const job of this.records.page({ index: 'unfinished', prefixes: [[priority]], limit, where })
        .items) {
        if (job.dueAt <= dueBy) this.#startJob(job);
      }
    }
  }

  #startJob(job: JobRecord): void {
    const run = {
      priority: job.priority,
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
  }
}
