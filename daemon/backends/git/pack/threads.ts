import { AppError } from '../../../../schemas/errors.ts';
import type { Outcome, PackSetup, PackTasks, Task } from '../../../../workers/pack/tasks.ts';
import type { Log } from '../../../base/system/log.ts';
import { type PoolOptions, ThreadPool } from '../../../base/system/thread-pool.ts';

/**
 * A warm worker. A push keeps a zlib stream and caches between its tasks, which must therefore reach the
 * same thread; so each thread is a pool of its own. No task waits for a client.
 */
export class PackThread {
  /** How many pushes hold memory on it. */
  load = 0;
  readonly pool: ThreadPool;

  constructor(log: Log) {
    const options: PoolOptions = {
      maxThreads: 1,
      // It starts with the first push, and then stays.
      idleTimeout: Infinity,
      concurrentTasksPerWorker: 2 ** 20,
      // Long tasks pause through the event loop, to let other pushes in.
      atomics: 'disabled',
      resourceLimits: { maxYoungGenerationSizeMb: 8 },
    };
    this.pool = new ThreadPool('pack', options, log);
  }
}

const idlestFirst = (threads: PackThread[]): PackThread[] => threads.toSorted((a, b) => a.load - b.load);

/** The threads that one push uses: one scans the pack, and in each burst others resolve its deltas. */
export class PackThreads {
  readonly #pushId: number;
  readonly #setup: PackSetup;
  readonly #all: PackThread[];
  readonly #intake: PackThread;
  /** Empty between bursts. */
  #resolvers: PackThread[] = [];
  readonly #withSetup = new Set<PackThread>();
  readonly #running = new Set<Promise<unknown>>();

  constructor(pushId: number, setup: PackSetup, threads: PackThread[]) {
    this.#pushId = pushId;
    this.#setup = setup;
    this.#all = threads;
    this.#intake = idlestFirst(threads)[0]!;
  }

  chooseResolvers(count: number): void {
    this.#resolvers = idlestFirst(this.#all.filter((thread) => thread !== this.#intake)).slice(0, count);
    for (const thread of [this.#intake, ...this.#resolvers]) thread.load++;
  }

  onIntake<Name extends 'step' | 'seal' | 'trace' | 'boundarySlice'>(
    name: Name,
    input: PackTasks[Name]['input'],
    transferList: ArrayBuffer[] = [],
  ): Promise<PackTasks[Name]['output']> {
    return this.#run(this.#intake, name, input, transferList);
  }

  resolve(batch: PackTasks['resolve']['input']): Promise<PackTasks['resolve']['output']> {
    return this.#run(this.#resolvers[batch.resolver]!, 'resolve', batch, [batch.buffer]);
  }

  /** Ends a burst. */
  async suspend(): Promise<void> {
    await Promise.all([this.releaseResolvers(), this.#run(this.#intake, 'suspend', undefined, [])]);
    this.#unload();
  }

  /** Once they have no batch. Never rejects. */
  releaseResolvers(): Promise<void> {
    return this.#releaseOn(this.#resolvers);
  }

  cancel(): void {
    Atomics.store(this.#setup.cancelled, 0, 1);
  }

  /** Resolves once no thread has the push's files or memory. A thread that died has neither. */
  async release(): Promise<void> {
    this.cancel();
    await Promise.allSettled(this.#running);
    await this.#releaseOn([...this.#withSetup]);
    this.#unload();
  }

  async #releaseOn(threads: PackThread[]): Promise<void> {
    const holding = threads.filter((thread) => this.#withSetup.has(thread));
    const releasing = holding.map((thread) => this.#run(thread, 'release', undefined, []));
    for (const thread of holding) this.#withSetup.delete(thread);
    await Promise.allSettled(releasing);
  }

  #unload(): void {
    if (this.#resolvers.length === 0) return;
    for (const thread of [this.#intake, ...this.#resolvers.splice(0)]) thread.load--;
  }

  async #run<Name extends keyof PackTasks>(
    thread: PackThread,
    name: Name,
    input: PackTasks[Name]['input'],
    transferList: ArrayBuffer[],
  ): Promise<PackTasks[Name]['output']> {
    const setup = this.#withSetup.has(thread) ? undefined : this.#setup;
    this.#withSetup.add(thread);
    const task: Task<Name> = { pushId: this.#pushId, setup, input };
    const running = thread.pool.run<Outcome<Name>>(task, { name, transferList });
    this.#running.add(running);
    try {
      const outcome = await running;
      if ('error' in outcome) throw AppError.fromData(outcome.error);
      return outcome.output;
    } finally {
      this.#running.delete(running);
    }
  }
}
