import { EventEmitter } from 'node:events';
import { AppError } from '../../../schemas/errors.ts';
import type { Job } from '../../../schemas/methods/jobs.ts';
import type { Collection, Indexes } from '../store/collection.ts';
import { type Store, THE_SERVER, type Transaction } from '../store/store.ts';
import { Limiter } from '../system/limiter.ts';
import { explainError, type Log } from '../system/log.ts';
import { abortWith } from '../system/signals.ts';
import { type BackOff, retryAt } from './back-off.ts';
import {
  type Enqueue,
  isCancelled,
  type JobKind,
  type JobOptions,
  type JobRegistry,
  type JobRun,
} from './job.ts';
import { LowJobs } from './low-jobs.ts';
import { type Queue, Scheduler, type Task } from './scheduler.ts';

type Progress = Pick<Job, 'progress' | 'done' | 'total'>;

const NO_PROGRESS: Progress = { progress: '', done: null, total: null };

interface JobRecord extends Omit<Job, keyof Progress | 'warnings' | 'canCancel'> {
  warnings?: string[];
  /** Why it was cancelled. It is stored first, so that a crash cannot revive the job. */
  cancellation?: string;
  input: unknown;
  dueAt: number;
  /** Runs in a row that began and neither ended nor were stopped. All but a running one died with the server. */
  openRuns?: number;
}

const indexes = {
  unfinished: (job) => (job.finishedAt === null ? [[job.kind, job.dueAt]] : []),
  finished: (job) => (job.finishedAt === null ? [] : [[job.finishedAt]]),
  starter: (job) => (job.startedBy ? [[job.startedBy.id]] : []),
} satisfies Indexes<JobRecord>;

/** Each kind has places of its own, so that four long clones cannot hold up every webhook. */
const PLACES_PER_KIND = 4;
const RETRIES: BackOff = { firstMs: 2000, factor: 4, longestMs: 3600_000 };
/** A job may be what kills the server, so it is given up after this many deaths. */
const MOST_DEATHS = 3;
const MOST_WARNINGS = 20;
const KEEP_FINISHED_MS = 7 * 24 * 3600_000;

/** These run one at a time, so that a job that kills the server gets no other one given up. */
const isOnLastChance = ({ openRuns = 0 }: JobRecord): boolean => openRuns === MOST_DEATHS - 1;

const mergeKey = <Input>(kind: JobKind<Input>, input: Input): string => `${kind.name} ${kind.keyOf?.(input)}`;

/** Jobs that survive a restart. One that was running when the daemon stopped runs again. */
export class JobQueue implements JobRegistry {
  readonly records: Collection<JobRecord, keyof typeof indexes>;
  /** Tells of each attempt at a job once its outcome is stored. Listeners must not throw. */
  readonly attempts = new EventEmitter<{ ended: [kind: string, outcome: 'done' | 'failed' | 'retried'] }>();
  readonly #store: Store;
  readonly #log: Log;
  readonly #kinds = new Map<string, JobKind<unknown>>();
  readonly #running = new Map<number, { job: JobRecord; progress: Progress }>();
  /** The jobs that have a place, or are being given up without one. */
  readonly #taken = new Map<number, { stop: AbortController; ended: Promise<void> }>();
  readonly #lowJobs = new LowJobs();
  /** By `mergeKey`, the id of the newest job that has not begun. It may be of a transaction that was undone. */
  readonly #newest = new Map<string, number>();
  readonly #lastChances = new Limiter(1);
  readonly #schedulers: Scheduler[] = [];
  /** Set while it runs. */
  #isQuiet: (() => boolean) | undefined;

  constructor(store: Store, log: Log) {
    this.#store = store;
    this.#log = log;
    this.records = store.collection<JobRecord, keyof typeof indexes>('jobs', indexes);
    this.#schedule({
      name: 'running jobs of low priority',
      width: this.#lowJobs.width,
      next: (isRunning) => {
        const next = this.#lowJobs.next(isRunning, this.#isQuiet!);
        const job = next && this.records.get(next.id);
        return job && { key: job.id, dueAt: next.dueAt, run: (signal) => this.#run(job, signal) };
      },
    });
  }

  define<Input>(kind: JobKind<Input>): Enqueue<Input> {
    this.#kinds.set(kind.name, kind);
    this.#trackAll(kind);
    if (kind.priority === 'normal')
      this.#schedule({
        name: `running ${kind.name} jobs`,
        width: PLACES_PER_KIND,
        next: (isRunning) => this.#next(kind.name, isRunning),
      });
    const within = (transaction: Transaction, input: Input, options: JobOptions = {}): number => {
      const id = this.#merge(transaction, kind, input) ?? this.#insert(transaction, kind, input, options);
      transaction.afterwards(() => {
        if (kind.priority === 'low') this.#track(id);
        this.#wake();
      });
      return id;
    };
    const enqueue = (input: Input, options?: JobOptions): Promise<number> =>
      this.#store.commit(THE_SERVER, (transaction) => within(transaction, input, options));
    return Object.assign(enqueue, { within });
  }

  /**
   * `isQuiet` tells whether a large job would get in nobody's way. A job of a kind that is not defined, as of a
   * back end that is switched off, waits for a later start.
   */
  start(isQuiet: () => boolean): void {
    // Another node may have added and ended jobs meanwhile.
    this.#lowJobs.clear();
    for (const kind of this.#kinds.values()) this.#trackAll(kind);
    this.#isQuiet = isQuiet;
    for (const scheduler of this.#schedulers) scheduler.start();
  }

  /** That a job is running is known only in memory, so a crash leaves it queued. */
  describe(job: JobRecord): Job {
    const run = this.#running.get(job.id);
    const canCancel = job.finishedAt === null && this.#kinds.get(job.kind)?.isCancellable === true;
    const facts = { ...job, warnings: job.warnings ?? [], canCancel };
    if (!run || job.state !== 'queued') return { ...facts, ...NO_PROGRESS };
    return { ...facts, ...run.progress, state: 'running', attempt: run.job.attempt + 1 };
  }

  /** Resolves once the job has ended. It may have been too late, and then the job is done. */
  async cancel(id: number, why: string): Promise<void> {
    const job = await this.#store.commit(THE_SERVER, (transaction) => {
      const found = this.records.get(id);
      if (found && this.describe(found).canCancel)
        return this.records.update(transaction, id, { cancellation: why })!;
      const words = found?.finishedAt === null ? `a ${found.kind} job cannot be cancelled` : 'it has ended';
      throw new AppError('conflict', `job ${id}: ${words}`, { field: 'id' });
    });
    const taken = this.#taken.get(id);
    taken?.stop.abort(new AppError('cancelled', why));
    if (taken) await taken.ended;
    else if (this.records.get(id)?.finishedAt === null) await this.#run(job, new AbortController().signal);
  }

  async stop(): Promise<void> {
    this.#isQuiet = undefined;
    await Promise.all(this.#schedulers.map((scheduler) => scheduler.stop()));
  }

  #schedule(queue: Queue): void {
    const scheduler = new Scheduler(queue, this.#log);
    this.#schedulers.push(scheduler);
    if (this.#isQuiet) scheduler.start();
  }

  #wake(): void {
    for (const scheduler of this.#schedulers) scheduler.wake();
  }

  #insert<Input>(transaction: Transaction, kind: JobKind<Input>, input: Input, options: JobOptions): number {
    const now = Date.now();
    const user = options.startedBy?.user;
    const { id } = this.records.insert(transaction, {
      kind: kind.name,
      input,
      state: 'queued',
      attempt: 0,
      attempts: kind.attempts,
      subject: options.subject ?? null,
      startedBy: user ? { id: user.id, username: user.username } : null,
      error: null,
      createdAt: now,
      dueAt: now + (kind.delayMs ?? 0),
      finishedAt: null,
    });
    if (kind.merge) this.#newest.set(mergeKey(kind, input), id);
    return id;
  }

  /** Returns the id of the job that has taken `input` on, if one could. */
  #merge<Input>(transaction: Transaction, kind: JobKind<Input>, input: Input): number | undefined {
    const key = mergeKey(kind, input);
    const job = kind.merge && this.records.get(this.#newest.get(key) ?? 0);
    if (job?.kind !== kind.name || job.attempt > 0 || job.openRuns) return undefined;
    const waiting = job.input as Input;
    const merged = mergeKey(kind, waiting) === key ? kind.merge?.(waiting, input) : undefined;
    if (merged !== undefined && merged !== waiting)
      this.records.update(transaction, job.id, { input: merged });
    return merged === undefined ? undefined : job.id;
  }

  #trackAll({ name, priority }: JobKind<unknown>): void {
    if (priority === 'low') for (const { id } of this.records.filter('unfinished', name)) this.#track(id);
  }

  /** Call when a job of low priority has changed in the store. */
  #track(id: number): void {
    const job = this.records.get(id);
    if (!job || job.finishedAt !== null) return this.#lowJobs.delete(id);
    const [kind, input] = [this.#kinds.get(job.kind)!, job.input];
    const [key, bytes] = [kind.keyOf?.(input), kind.bytesOf?.(input) ?? 0];
    this.#lowJobs.set({ id, key, bytes, dueAt: job.dueAt, hasFailed: job.attempt > 0 });
  }

  #next(kind: string, isRunning: (id: number) => boolean): Task | undefined {
    const [job] = this.records.page({
      index: 'unfinished',
      prefixes: [[kind]],
      limit: 1,
      where: ({ id }) => !isRunning(id) && !this.#taken.has(id),
    }).items;
    return job && { key: job.id, dueAt: job.dueAt, run: (signal) => this.#run(job, signal) };
  }

  #run(job: JobRecord, signal: AbortSignal): Promise<void> {
    const taken = this.#taken.get(job.id);
    if (taken) return taken.ended;
    const stop = new AbortController();
    abortWith(stop, signal);
    const attempt = (): Promise<void> => this.#attempt(job, stop.signal);
    const ended = (isOnLastChance(job) ? this.#lastChances.run(attempt, signal) : attempt()).finally(() => {
      this.#running.delete(job.id);
      this.#taken.delete(job.id);
      stop.abort();
    });
    this.#taken.set(job.id, { stop, ended });
    return ended;
  }

  async #attempt(job: JobRecord, signal: AbortSignal): Promise<void> {
    const kind = this.#kinds.get(job.kind)!;
    const { id, openRuns = 0 } = job;
    const attempt = job.attempt + 1;
    const run = { job, progress: NO_PROGRESS };
    const report: JobRun['report'] = (progress, done, total) => {
      run.progress = { progress, done: done ?? null, total: total ?? null };
    };
    const warnings: string[] = [];
    const warn = (message: string): void => {
      if (warnings.length < MOST_WARNINGS) warnings.push(message);
    };
    // More may have been merged into it since it was chosen.
    const { input, cancellation } = (await this.#update(id, { openRuns: openRuns + 1 })) ?? {};
    let givenUp = cancellation === undefined ? undefined : new AppError('cancelled', cancellation);
    if (openRuns >= MOST_DEATHS)
      givenUp ??= new AppError(
        'internal',
        `given up, since the server died ${MOST_DEATHS} times while it ran`,
      );
    this.#running.set(id, run);
    if (this.#newest.get(mergeKey(kind, input)) === id) this.#newest.delete(mergeKey(kind, input));
    let outcome: Partial<JobRecord>;
    try {
      try {
        if (!givenUp) await kind.run(input, { id, signal, attempt, report, warn });
      } catch (error) {
        if (!isCancelled(signal)) throw error;
        givenUp = signal.reason as AppError;
      }
      if (givenUp) {
        await kind.abandon?.(input, givenUp, id);
        throw givenUp;
      }
      outcome = { state: 'done', error: null, input: null, finishedAt: Date.now() };
    } catch (error) {
      if (signal.aborted && !givenUp) {
        await this.#update(id, { openRuns });
        return;
      }
      const { message } = explainError(error, this.#log);
      this.#log.warn({ job: id, kind: job.kind, attempt, reason: message }, 'job failed');
      outcome =
        attempt < kind.attempts && !givenUp
          ? { error: message, dueAt: retryAt(attempt, RETRIES) }
          : { state: 'failed', error: message, input: null, finishedAt: Date.now() };
    }
    await this.#update(id, { attempt, openRuns: 0, ...(warnings.length > 0 && { warnings }), ...outcome });
    if (kind.priority === 'low') this.#track(id);
    const { state } = outcome;
    this.attempts.emit('ended', job.kind, state === 'done' || state === 'failed' ? state : 'retried');
  }

  #update(id: number, changes: Partial<JobRecord>): Promise<JobRecord | undefined> {
    return this.#store.commit(THE_SERVER, (transaction) => {
      for (const old of this.records.page({ index: 'finished', limit: 10 }).items) {
        if (old.finishedAt! < Date.now() - KEEP_FINISHED_MS) this.records.remove(transaction, old.id);
      }
      return this.records.update(transaction, id, changes);
    });
  }
}
