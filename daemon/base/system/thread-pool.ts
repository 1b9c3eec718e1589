import { extname } from 'node:path';
import { Piscina } from 'piscina';
import { AppError } from '../../../schemas/errors.ts';
import type { Log } from './log.ts';

type PiscinaOptions = NonNullable<ConstructorParameters<typeof Piscina>[0]>;

/** How long a thread that serves pushes is kept without work. */
export const IDLE_MS = 30_000;

/** piscina's defaults for these two would start too many threads, and end them too soon. */
export type PoolOptions = PiscinaOptions & Required<Pick<PiscinaOptions, 'maxThreads' | 'idleTimeout'>>;

/** Threads that run `workers/<subject>/entry`. None starts before the first task. */
export class ThreadPool {
  readonly #subject: string;
  readonly #options: PoolOptions;
  readonly #log: Log;
  #pool: Piscina | undefined;
  #isClosed = false;

  constructor(subject: string, options: PoolOptions, log: Log) {
    this.#subject = subject;
    this.#options = options;
    this.#log = log;
  }

  get isClosed(): boolean {
    return this.#isClosed;
  }

  /** Aborting `options.signal` ends the task's thread, so it suits only pure computation. */
  async run<Output>(input: unknown, options: Parameters<Piscina['run']>[1] = {}): Promise<Output> {
    if (this.#isClosed) throw new AppError('unavailable', 'the server is stopping');
    return (await (this.#pool ??= this.#start()).run(input, options)) as Output;
  }

  /** Ends the threads, and whatever they run. The next task starts new ones. */
  async endThreads(): Promise<void> {
    const pool = this.#pool;
    this.#pool = undefined;
    await pool?.destroy();
  }

  close(): Promise<void> {
    this.#isClosed = true;
    return this.endThreads();
  }

  #start(): Piscina {
    // The compiler rewrites the endings of imports only.
    const entry = `../../../workers/${this.#subject}/entry${extname(import.meta.url)}`;
    const filename = new URL(entry, import.meta.url).href;
    const pool = new Piscina({ filename, minThreads: 0, recordTiming: false, ...this.#options });
    pool.on('error', (error: unknown) => this.#log.error({ error }, `a ${this.#subject} worker died`));
    return pool;
  }
}
