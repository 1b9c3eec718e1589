import { Piscina } from 'piscina';
import { AppError } from '../../../../schemas/errors.ts';
import type {
  SearchInput,
  SearchOutput,
  UpdateReply,
  UpdateTasks,
} from '../../../../workers/search/tasks.ts';
import { Limiter } from '../../../base/system/limiter.ts';
import type { Log } from '../../../base/system/log.ts';
import { workerFile } from '../../../base/system/worker-file.ts';

const SEARCH_THREADS = 2;
const MOST_WAITING = 32;
const SEARCH_IDLE_MS = 600_000;
/** A search looks at its deadline between documents. One that is stuck within a document gets this much more. */
const GRACE_MS = 10_000;

export class DamagedIndex extends Error {}

const stopping = (): AppError => new AppError('unavailable', 'the server is stopping');

/** Threads for searches, and one for updates. None starts before it has work. */
export class SearchThreads {
  readonly #log: Log;
  readonly #turns = new Limiter(SEARCH_THREADS);
  #searching: Piscina | undefined;
  #updating: Piscina | undefined;
  #isClosed = false;

  constructor(log: Log) {
    this.#log = log;
  }

  async search(input: SearchInput): Promise<SearchOutput> {
    if (this.#turns.waiting >= MOST_WAITING)
      throw new AppError('unavailable', 'too many searches are running; try again shortly');
    // Time spent waiting for others' searches is not counted, so it cannot shorten this answer.
    return this.#turns.run(async () => {
      const pool = (this.#searching ??= this.#start(0, SEARCH_THREADS));
      const signal = AbortSignal.timeout(input.timeoutMs + GRACE_MS);
      try {
        return (await pool.run(input, { name: 'search', signal })) as SearchOutput;
      } catch (error) {
        if (this.#isClosed) throw stopping();
        if (!signal.aborted) throw error;
        const message = 'the search took far longer than `search_timeout`; try fewer wildcards';
        throw new AppError('limit_exceeded', message, { setting: 'search_timeout' });
      }
    });
  }

  async update<Name extends keyof UpdateTasks>(
    name: Name,
    input: Parameters<UpdateTasks[Name]>[0],
  ): Promise<ReturnType<UpdateTasks[Name]>> {
    const pool = (this.#updating ??= this.#start(1, 1));
    const reply = (await pool.run({ name, input }, { name: 'update' })) as UpdateReply;
    if ('value' in reply) return reply.value as ReturnType<UpdateTasks[Name]>;
    throw reply.failure === 'damaged'
      ? new DamagedIndex()
      : new AppError('disk_full', 'disk full on the server');
  }

  /** The thread holds an update's state between tasks, so it never ends by itself. */
  async endUpdates(): Promise<void> {
    const pool = this.#updating;
    this.#updating = undefined;
    await pool?.destroy();
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    const pool = this.#searching;
    this.#searching = undefined;
    await Promise.all([pool?.destroy(), this.endUpdates()]);
  }

  #start(minThreads: number, maxThreads: number): Piscina {
    if (this.#isClosed) throw stopping();
    const pool = new Piscina({
      filename: workerFile('search'),
      minThreads,
      maxThreads,
      idleTimeout: SEARCH_IDLE_MS,
      recordTiming: false,
      resourceLimits: { maxOldGenerationSizeMb: 512, maxYoungGenerationSizeMb: 16 },
    });
    pool.on('error', (error: unknown) => this.#log.error({ error }, 'a search worker died'));
    return pool;
  }
}
