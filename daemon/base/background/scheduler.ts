import { setTimeout as sleep } from 'node:timers/promises';
import { levelOf, type Log } from '../system/log.ts';
import { type BackOff, retryAt } from './back-off.ts';

export interface Task {
  /** No two tasks with one key run at once. */
  key?: number;
  dueAt: number;
  /** Must leave its queue with a later task, or none. `signal` aborts when the scheduler stops. */
  run(signal: AbortSignal): Promise<unknown>;
}

/** Work for later. Its owner keeps it, in the store if it must outlast a restart. */
export interface Queue {
  /** For the log, as in "sending webhooks". */
  name: string;
  /** How many tasks may run at once; one if absent. */
  width?: number;
  /** How long a stop lets running tasks go on before it aborts them. */
  graceMs?: number;
  /** The task that is due first, apart from those that run. Asked again after each task, and on `wake`. */
  next(isRunning: (key: number) => boolean): Task | undefined;
}

/** Work that runs by itself, and in a cluster only on the leader. Once it has stopped, it can be started again. */
export interface Background {
  start(): void | Promise<void>;
  stop(): Promise<unknown>;
}

/** Starts them in order, and stops them together. */
export const inBackground = (...parts: Background[]): Background => ({
  async start() {
    for (const part of parts) await part.start();
  },
  stop: () => Promise.all(parts.map((part) => part.stop())),
});

/** Timers neither count while the machine sleeps nor follow its clock, so none is trusted for longer. */
const LONGEST_SLEEP_MS = 60_000;
/** A task throws only if something is wrong with the server, such as a full disk. The whole queue then pauses. */
const AFTER_FAULT: BackOff = { firstMs: 500, factor: 2, longestMs: 60_000 };

/** Runs the tasks of a queue when they are due. All work for later goes through one of these. */
export class Scheduler {
  readonly #queue: Queue;
  readonly #log: Log;
  readonly #running = new Map<number, Promise<void>>();
  #stopping = new AbortController();
  #isOn = false;
  #timer: NodeJS.Timeout | undefined;
  #faults = 0;
  #pausedUntil = 0;

  constructor(queue: Queue, log: Log) {
    this.#queue = queue;
    this.#log = log;
  }

  /** Runs `run` at the start, and again `intervalMs` after each time. */
  static every(name: string, intervalMs: number, run: Task['run'], log: Log): Scheduler {
    let dueAt = 0;
    const task: Task['run'] = (signal) => run(signal).finally(() => (dueAt = Date.now() + intervalMs));
    return new Scheduler({ name, next: () => ({ dueAt, run: task }) }, log);
  }

  start(): void {
    if (this.#stopping.signal.aborted) this.#stopping = new AbortController();
    this.#isOn = true;
    this.#pausedUntil = 0;
    this.wake();
  }

  /** Call when the queue may have an earlier task than before. Never throws. */
  wake(): void {
    if (!this.#isOn) return;
    try {
      this.#sleepUntil(this.#pausedUntil > Date.now() ? this.#pausedUntil : this.#startDueTasks());
    } catch (error) {
      this.#pause(error);
      this.#sleepUntil(this.#pausedUntil);
    }
  }

  async stop(): Promise<void> {
    this.#isOn = false;
    clearTimeout(this.#timer);
    const ended = Promise.all(this.#running.values());
    const { graceMs } = this.#queue;
    if (graceMs) await Promise.race([ended, sleep(graceMs, undefined, { ref: false })]);
    this.#stopping.abort();
    await ended;
  }

  /** Returns when to look again. */
  #startDueTasks(): number {
    while (this.#running.size < (this.#queue.width ?? 1)) {
      const task = this.#queue.next((key) => this.#running.has(key));
      if (!task || task.dueAt > Date.now()) return task?.dueAt ?? Infinity;
      const { key = 0 } = task;
      // It starts only once it counts as running, since it may call `wake`.
      const running = Promise.resolve()
        .then(() => task.run(this.#stopping.signal))
        .then(
          () => void (this.#faults = 0),
          (error: unknown) => this.#pause(error),
        )
        .then(() => {
          this.#running.delete(key);
          this.wake();
        });
      this.#running.set(key, running);
    }
    return Infinity;
  }

  #sleepUntil(time: number): void {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.wake(), Math.min(time - Date.now(), LONGEST_SLEEP_MS)).unref();
  }

  #pause(error: unknown): void {
    if (this.#stopping.signal.aborted) return;
    this.#pausedUntil = retryAt(++this.#faults, AFTER_FAULT);
    this.#log[levelOf(error)]({ error }, `${this.#queue.name} failed`);
  }
}
