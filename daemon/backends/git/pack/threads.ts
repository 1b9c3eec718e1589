import { MessageChannel, type MessagePort } from 'node:worker_threads';
import { AppError } from '../../../../schemas/errors.ts';
import type {
  Burst,
  MemoryPlan,
  Outcome,
  PackSetup,
  PackTasks,
  ResolveTask,
  Task,
} from '../../../../workers/pack/tasks.ts';
import type { Log } from '../../../base/system/log.ts';
import { IDLE_MS, type PoolOptions, ThreadPool } from '../../../base/system/thread-pool.ts';

/**
 * A warm worker. A push keeps a zlib stream and caches between its tasks, which must therefore reach the
 * same thread; so each thread is a pool of its own. No task waits for a client.
 */
export class PackThread {
  /** How many pushes hold memory on it. */
  load = 0;
  readonly pool: ThreadPool;
  readonly log: Log;
  readonly #staysWarm: boolean;
  #users = 0;
  #idleTimer: NodeJS.Timeout | undefined;

  constructor(log: Log, staysWarm: boolean) {
    const options: PoolOptions = {
      maxThreads: 1,
      // piscina would take it for idle between the tasks of a slow push.
      idleTimeout: Infinity,
      concurrentTasksPerWorker: 2 ** 20,
      // Long tasks pause through the event loop, to let other pushes in.
      atomics: 'disabled',
      resourceLimits: { maxYoungGenerationSizeMb: 8 },
    };
    this.pool = new ThreadPool('pack', options, log);
    this.log = log;
    this.#staysWarm = staysWarm;
  }

  /** The thread does not end until the function that this returns is called. */
  keep(): () => void {
    this.#users++;
    clearTimeout(this.#idleTimer);
    return () => {
      if (--this.#users > 0 || this.#staysWarm) return;
      this.#idleTimer = setTimeout(() => void this.pool.endThreads(), IDLE_MS).unref();
    };
  }
}

const idlestFirst = (threads: PackThread[]): PackThread[] => threads.toSorted((a, b) => a.load - b.load);

/** The threads that one push uses: one scans the pack, and in a large burst others resolve its deltas. */
export class PackThreads {
  readonly #pushId: number;
  readonly #setup: PackSetup;
  readonly #all: PackThread[];
  readonly #intake: PackThread;
  readonly #letIntakeGo: () => void;
  #hasSentSetup = false;
  #isInBurst = false;
  #released: Promise<void> | undefined;
  /** Those of the intake. A resolver works until its port closes. */
  #ports: MessagePort[] = [];
  #resolving: Promise<void>[] = [];

  constructor(pushId: number, setup: PackSetup, threads: PackThread[]) {
    this.#pushId = pushId;
    this.#setup = setup;
    this.#all = threads;
    this.#intake = idlestFirst(threads)[0]!;
    this.#letIntakeGo = this.#intake.keep();
  }

  /** Pass the result to the next `step`. */
  startBurst(plan: MemoryPlan): Burst {
    const others = idlestFirst(this.#all.filter((thread) => thread !== this.#intake));
    this.#isInBurst = true;
    this.#intake.load++;
    this.#ports = (plan.resolvers > 1 ? others.slice(0, plan.resolvers) : []).map((thread) => {
      const { port1, port2 } = new MessageChannel();
      this.#resolving.push(this.#resolveOn(thread, port2, plan.cacheBytes));
      return port1;
    });
    return { plan, ports: this.#ports };
  }

  /** One at a time. */
  async onIntake<Name extends keyof PackTasks>(
    name: Name,
    input: PackTasks[Name]['input'],
    transferList: MessagePort[] = [],
  ): Promise<PackTasks[Name]['output']> {
    const task: Task<Name> = {
      pushId: this.#pushId,
      setup: this.#hasSentSetup ? undefined : this.#setup,
      input,
    };
    this.#hasSentSetup = true;
    const outcome = await this.#intake.pool.run<Outcome<Name>>(task, { name, transferList });
    if ('error' in outcome) throw AppError.fromData(outcome.error);
    return outcome.output;
  }

  /** Ends a burst, once no batch is on its way. */
  async suspend(): Promise<void> {
    await this.onIntake('suspend', undefined);
    await this.#endBurst();
  }

  cancel(): void {
    Atomics.store(this.#setup.cancelled, 0, 1);
  }

  /** Resolves once no thread has the push's files or memory. A thread that died has neither. */
  release(): Promise<void> {
    return (this.#released ??= this.#release());
  }

  async #release(): Promise<void> {
    this.cancel();
    if (this.#hasSentSetup) await this.onIntake('release', undefined).catch(() => {});
    await this.#endBurst();
    this.#letIntakeGo();
  }

  async #endBurst(): Promise<void> {
    // They are still ours if the intake never got them.
    for (const port of this.#ports.splice(0)) port.close();
    await Promise.all(this.#resolving.splice(0));
    if (this.#isInBurst) this.#intake.load--;
    this.#isInBurst = false;
  }

  /** Never rejects. The port closes however this ends, which fails the intake if it still needs the resolver. */
  async #resolveOn(thread: PackThread, port: MessagePort, cacheBytes: number): Promise<void> {
    const letGo = thread.keep();
    thread.load++;
    try {
      const task: ResolveTask = { setup: this.#setup, cacheBytes, port };
      await thread.pool.run(task, { name: 'resolve', transferList: [port] });
    } catch (error) {
      // A burst can be over, and the port closed, before the thread has started.
      if ((error as Error).name !== 'DataCloneError')
        thread.log.error({ error }, 'a resolver of deltas failed');
    } finally {
      port.close();
      thread.load--;
      letGo();
    }
  }
}
