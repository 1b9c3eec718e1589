import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Queue } from 'bullmq';
import { Redis } from 'ioredis';
import { AppError } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Log } from '../../../base/system/log.ts';
import type { ChoreInput, ChoreName, ChoreResult, ChoreRun, Chores } from '../../../vcs/contract/chores.ts';
import { heartbeatKey, type Outcome, toQueue } from './queue-format.ts';

const POLL_MS = 200;
/** For the outcomes of chores whose daemon died. */
const KEEP = { age: 24 * 3600 };

/** Hands chores to workers through BullMQ. Without Redis or a worker, it does them itself. */
export class QueuedChores implements Chores {
  readonly #settings: Settings;
  readonly #log: Log;
  readonly #local: Chores;
  readonly #redis: Redis;
  #queue: Queue<object, Outcome> | undefined;
  #lastExcuse: string | undefined;

  constructor(settings: Settings, log: Log, local: Chores) {
    this.#settings = settings;
    this.#log = log;
    this.#local = local;
    const commandTimeout = settings.worker_timeout;
    this.#redis = new Redis(settings.redis_url, { enableOfflineQueue: false, commandTimeout });
    // It reconnects by itself; a chore that finds it down says so.
    this.#redis.on('error', () => {});
  }

  async run<Name extends ChoreName>(
    name: Name,
    input: ChoreInput<Name>,
    run: ChoreRun,
  ): Promise<ChoreResult<Name>> {
    const outcome = await this.#offer(name, input, run).catch((error: Error): Outcome => ({
      declined: `Redis does not answer: ${error.message}`,
    }));
    run.signal.throwIfAborted();
    const excuse = 'declined' in outcome ? outcome.declined : undefined;
    if (excuse && excuse !== this.#lastExcuse)
      this.#log.warn({ reason: excuse }, 'doing chores without workers');
    this.#lastExcuse = excuse;
    if ('declined' in outcome) return this.#local.run(name, input, run);
    if ('error' in outcome) throw AppError.fromData(outcome.error);
    return outcome.result as ChoreResult<Name>;
  }

  async close(): Promise<void> {
    this.#redis.disconnect();
    await this.#queue?.close();
  }

  /** Polls, since events that are sent while the connection is down would be missed. */
  async #offer(name: string, input: object, run: ChoreRun): Promise<Outcome> {
    const noWorker = { declined: 'no worker is running' };
    if (!(await this.#hasWorkers())) return noWorker;
    const queue = (this.#queue ??= this.#openQueue());
    const jobId = randomUUID();
    const options = { jobId, removeOnComplete: KEEP, removeOnFail: KEEP };
    await queue.add(name, toQueue(this.#settings.repos_dir, input), options);
    try {
      for (;;) {
        await sleep(POLL_MS, undefined, { signal: run.signal });
        const job = await queue.getJob(jobId);
        if (!job) return { declined: 'Redis has lost the chore' };
        if (job.finishedOn) return job.returnvalue ?? { declined: `workers gave up: ${job.failedReason}` };
        if (Array.isArray(job.progress)) run.report?.(...(job.progress as [string, number?, number?]));
        if (!(await this.#hasWorkers())) return noWorker;
      }
    } finally {
      await queue.remove(jobId).catch(() => {});
    }
  }

  async #hasWorkers(): Promise<boolean> {
    return (await this.#redis.exists(heartbeatKey(this.#settings))) === 1;
  }

  #openQueue(): Queue<object, Outcome> {
    const queue = new Queue<object, Outcome>(this.#settings.queue_name, { connection: this.#redis });
    return queue.on('error', () => {});
  }
}
