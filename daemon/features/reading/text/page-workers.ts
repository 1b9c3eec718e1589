import { MiB } from '../../../../schemas/units.ts';
import type { PageTasks } from '../../../../workers/page/tasks.ts';
import type { Log } from '../../../base/system/log.ts';
import { readJson } from '../../../base/system/read-json.ts';
import { type PoolOptions, ThreadPool } from '../../../base/system/thread-pool.ts';

const IDLE_MS = 10 * 60_000;
const MOST_WAITING = 256;
/** The input of all tasks that wait or run. */
const MOST_BYTES = 128 * MiB;
const HEAP_MB = 512;

export interface PoolShape {
  threads: number;
  /** From the call on. Tasks keep shorter deadlines of their own; this one ends the thread. */
  deadlineMs: number;
}

/** Threads for page views, apart from those of pushes. They start on first use and end when idle. */
export class PageWorkers {
  readonly #shape: PoolShape;
  readonly #log: Log;
  readonly #pool: ThreadPool;
  #bytes = 0;

  constructor(shape: PoolShape, log: Log) {
    this.#shape = shape;
    this.#log = log;
    const options: PoolOptions = {
      maxThreads: shape.threads,
      maxQueue: MOST_WAITING,
      idleTimeout: IDLE_MS,
      resourceLimits: { maxOldGenerationSizeMb: HEAP_MB, maxYoungGenerationSizeMb: 16 },
    };
    this.#pool = new ThreadPool('page', options, log);
  }

  /**
   * Undefined if the queue is full, the deadline passes or the task fails: the caller shows less.
   * `load` runs only once there is room for its `bytes`.
   */
  async run<Name extends keyof PageTasks>(
    name: Name,
    bytes: number,
    load: () => PageTasks[Name]['input'] | Promise<PageTasks[Name]['input']>,
  ): Promise<PageTasks[Name]['output'] | undefined> {
    if (this.#bytes + bytes > MOST_BYTES) {
      this.#log.warn({ task: name }, 'work for a page was refused, since too much is waiting');
      return undefined;
    }
    this.#bytes += bytes;
    try {
      return (await this.#attempt(name, await load())) as PageTasks[Name]['output'] | undefined;
    } finally {
      this.#bytes -= bytes;
    }
  }

  async #attempt(name: keyof PageTasks, input: unknown): Promise<unknown> {
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), this.#shape.deadlineMs);
    try {
      const json = (await this.#pool.run(input, { name, signal: deadline.signal })) as Uint8Array;
      return await readJson(Buffer.from(json.buffer, json.byteOffset, json.length));
    } catch (error) {
      if (!this.#pool.isClosed) this.#log.warn({ error, task: name }, 'work for a page was given up');
      return undefined;
    } finally {
      clearTimeout(timer);
    }
  }

  close(): Promise<void> {
    return this.#pool.close();
  }
}
