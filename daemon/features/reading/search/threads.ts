import { AppError } from '../../../../schemas/errors.ts';
import type {
  SearchInput,
  SearchOutput,
  UpdateReply,
  UpdateTasks,
} from '../../../../workers/search/tasks.ts';
import { Limiter } from '../../../base/system/limiter.ts';
import type { Log } from '../../../base/system/log.ts';
import { ThreadPool } from '../../../base/system/thread-pool.ts';

const SEARCH_THREADS = 2;
const MOST_WAITING = 32;
const SEARCH_IDLE_MS = 600_000;
/** A search looks at its deadline between documents. One that is stuck within a document gets this much more. */
const GRACE_MS = 10_000;

export class DamagedIndex extends Error {}

/** Threads for searches, and one for updates. None starts before it has work. */
export class SearchThreads {
  readonly #turns = new Limiter(SEARCH_THREADS);
  readonly #searching: ThreadPool;
  readonly #updating: ThreadPool;

  constructor(log: Log) {
    const shared = {
      idleTimeout: SEARCH_IDLE_MS,
      resourceLimits: { maxOldGenerationSizeMb: 512, maxYoungGenerationSizeMb: 16 },
    };
    this.#searching = new ThreadPool('search', { ...shared, maxThreads: SEARCH_THREADS }, log);
    this.#updating = new ThreadPool('search', { ...shared, minThreads: 1, maxThreads: 1 }, log);
  }

  async search(input: SearchInput): Promise<SearchOutput> {
    if (this.#turns.waiting >= MOST_WAITING)
      throw new AppError('unavailable', 'too many searches are running; try again shortly');
    // Time spent waiting for others' searches is not counted, so it cannot shorten this answer.
    return this.#turns.run(async () => {
      const signal = AbortSignal.timeout(input.timeoutMs + GRACE_MS);
      try {
        return await this.#searching.run<SearchOutput>(input, { name: 'search', signal });
      } catch (error) {
        if (this.#searching.isClosed) throw new AppError('unavailable', 'the server is stopping');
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
    const reply = await this.#updating.run<UpdateReply>({ name, input }, { name: 'update' });
    if ('value' in reply) return reply.value as ReturnType<UpdateTasks[Name]>;
    throw reply.failure === 'damaged'
      ? new DamagedIndex()
      : new AppError('disk_full', 'disk full on the server');
  }

  /** The thread holds an update's state between tasks, so it never ends by itself. */
  endUpdates(): Promise<void> {
    return this.#updating.endThreads();
  }

  async close(): Promise<void> {
    await Promise.all([this.#searching.close(), this.#updating.close()]);
  }
}
