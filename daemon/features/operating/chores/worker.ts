import { type Job, Worker } from 'bullmq';
import { Redis } from 'ioredis';
import { AppError } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { exists } from '../../../base/system/files.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import type { ChoreName, Chores } from '../../../vcs/contract/chores.ts';
import { fromQueue, heartbeatKey, type Outcome } from './queue-format.ts';

const REPORT_EVERY_MS = 500;

/** Takes chores from Redis. BullMQ gives those of a worker that died to another. */
export class ChoreWorker {
  readonly #settings: Settings;
  readonly #log: Log;
  readonly #chores: Chores;
  readonly #redis: Redis;
  readonly #cancel = new AbortController();
  #worker: Worker<unknown, Outcome> | undefined;
  #heartbeat: NodeJS.Timeout | undefined;
  #lastTrouble: string | undefined;

  constructor(settings: Settings, log: Log, chores: Chores) {
    this.#settings = settings;
    this.#log = log;
    this.#chores = chores;
    this.#redis = new Redis(settings.redis_url, { lazyConnect: true, maxRetriesPerRequest: null });
    this.#redis.on('error', this.#complain).on('ready', () => (this.#lastTrouble = undefined));
  }

  async start(): Promise<void> {
    const { queue_name, worker_concurrency, worker_timeout, redis_url } = this.#settings;
    await this.#redis.connect().catch(() => {
      throw new AppError(
        'unavailable',
        `cannot use Redis at ${new URL(redis_url).host}: ${this.#lastTrouble}`,
      );
    });
    this.#worker = new Worker<unknown, Outcome>(queue_name, (job) => this.#do(job), {
      connection: this.#redis,
      concurrency: worker_concurrency,
      lockDuration: worker_timeout,
      stalledInterval: Math.ceil(worker_timeout / 2),
      maxStalledCount: 2,
    }).on('error', this.#complain);
    await this.#worker.waitUntilReady();
    await this.#beat();
    this.#heartbeat = setInterval(() => void this.#beat(), worker_timeout / 3);
  }

  /** Takes no more chores, and resolves when the running ones are done. */
  async drain(): Promise<void> {
    if (this.#redis.status === 'ready') await this.#worker?.pause();
  }

  async close(): Promise<void> {
    clearInterval(this.#heartbeat);
    this.#cancel.abort();
    await this.#worker?.close(true);
    this.#redis.disconnect();
  }

  async #beat(): Promise<void> {
    if (this.#redis.status !== 'ready') return;
    await this.#redis
      .set(heartbeatKey(this.#settings), '', 'PX', this.#settings.worker_timeout)
      .catch(this.#complain);
  }

  async #do(job: Job<unknown, Outcome>): Promise<Outcome> {
    const { signal } = this.#cancel;
    let reportedAt = 0;
    const report = (...step: unknown[]): void => {
      if (Date.now() - reportedAt < REPORT_EVERY_MS) return;
      reportedAt = Date.now();
      job.updateProgress(step.filter((part) => part !== undefined)).catch(() => {});
    };
    try {
      const input = fromQueue(this.#settings.repos_dir, job.name, job.data);
      // It would otherwise report a sound repository as damaged.
      if (!(await exists(input.path)))
        return { declined: `a worker does not see ${input.path}; check its repos_dir` };
      const fields = { chore: job.name, path: input.path };
      this.#log.info(fields, 'chore started');
      const result = await this.#chores.run(job.name as ChoreName, input, { signal, report });
      this.#log.info(fields, 'chore done');
      return { result };
    } catch (error) {
      if (signal.aborted) return { declined: 'a worker was stopped' };
      const failure = explainError(error, this.#log);
      return ['internal', 'invalid_input'].includes(failure.code)
        ? { declined: `in a worker: ${failure.message}` }
        : { error: failure.toData() };
    }
  }

  readonly #complain = ({ message }: Error): void => {
    if (this.#worker && message !== this.#lastTrouble)
      this.#log.warn({ reason: message }, 'trouble with Redis');
    this.#lastTrouble = message;
  };
}
