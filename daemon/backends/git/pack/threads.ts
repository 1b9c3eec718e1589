import { AppError } from '../../../../schemas/errors.ts';
import type { Outcome, PackSetup, PackTasks, Task } from '../../../../workers/pack/tasks.ts';
import type { Log } from '../../../base/system/log.ts';
import { type PoolOptions, ThreadPool } from '../../../base/system/thread-pool.ts';

/**
 * A warm worker. A push keeps a zlib stream and caches between its tasks, which must therefore reach the
 * same thread; so each thread is a pool of its own. No task waits for a client.
 */
export class PackThread {
  /** How many pushes use it. */
  pushes = 0;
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

/** The threads that one push uses: the first scans the pack, and the others resolve its deltas. */
export class PackThreads {
  readonly #pushId: number;
  readonly #setup: PackSetup;
  readonly #threads: PackThread[];
  readonly #withSetup = new Set<PackThread>();
  readonly #running = new Set<Promise<unknown>>();

  constructor(pushId: number, setup: PackSetup, threads: PackThread[]) {
    this.#pushId = pushId;
    this.#setup = setup;
    this.#threads = threads.toSorted((a, b) => a.pushes - b.pushes).slice(0, 1 + setup.resolvers);
    for (const thread of this.#threads) thread.pushes++;
  }

  onIntake<Name extends 'step' | 'seal' | 'trace'>(
    name: Name,
    input: PackTasks[Name]['input'],
    transferList: ArrayBuffer[] = [],
  ): Promise<PackTasks[Name]['output']> {
    return this.#run(this.#threads[0]!, name, input, transferList);
  }

  resolve(batch: PackTasks['resolve']['input']): Promise<PackTasks['resolve']['output']> {
    return this.#run(this.#threads[1 + batch.resolver]!, 'resolve', batch, [batch.buffer]);
  }

  cancel(): void {
    Atomics.store(this.#setup.cancelled, 0, 1);
  }

  /** Resolves once no thread has the push's files or memory. A thread that died has neither. */
  async release(): Promise<void> {
    this.cancel();
    await Promise.allSettled(this.#running);
    await Promise.allSettled(
      [...this.#withSetup].map((thread) => this.#run(thread, 'release', undefined, [])),
    );
    for (const thread of this.#threads) thread.pushes--;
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
