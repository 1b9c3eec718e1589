import pg from 'pg';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { Outage } from '../../../base/system/outage.ts';

/** Positions and epochs stay far below 2^53. */
const types = {
  getTypeParser: ((id: number, format?: 'text') =>
    id === Number(pg.types.builtins.INT8)
      ? Number
      : (pg.types.getTypeParser(id, format) as unknown)) as typeof pg.types.getTypeParser,
};

/** With `off`, PostgreSQL would confirm what a crash can take back. A stricter choice of its operator stays. */
const DURABLY = `SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`;

export class DatabaseOutage extends Outage {
  /** PostgreSQL's own code, if it answered. */
  readonly sqlState: string | undefined;

  constructor(cause: unknown) {
    super('this node cannot reach PostgreSQL, so it cannot know that it is current; try again later', cause);
    this.sqlState = cause instanceof pg.DatabaseError ? cause.code : undefined;
  }
}

/** Connections to the cluster's PostgreSQL. Each call is one statement, so a node that hangs holds no lock. */
export class Database {
  readonly #pool: pg.Pool;
  readonly #patienceMs: number;
  readonly #prepared = new WeakSet<pg.PoolClient>();

  constructor({ cluster_url, cluster_lease }: Settings) {
    this.#patienceMs = cluster_lease / 2;
    this.#pool = new pg.Pool({
      connectionString: cluster_url,
      application_name: 'faliro',
      max: 6,
      connectionTimeoutMillis: this.#patienceMs,
      keepAlive: true,
      types,
    });
    // The next query reports it, and opens another connection.
    this.#pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));
  }

  /** `extraMs` is for a statement that carries much. `signal` ends the wait, and the statement may run all the same. */
  async query<Row extends object>(
    text: string,
    values: unknown[] = [],
    extraMs = 0,
    signal?: AbortSignal,
  ): Promise<Row[]> {
    let client: pg.PoolClient | undefined;
    const hangUp = (): void => void client?.end();
    try {
      client = await this.#pool.connect();
      signal?.throwIfAborted();
      signal?.addEventListener('abort', hangUp);
      const limit = { query_timeout: this.#patienceMs + extraMs };
      if (!this.#prepared.has(client)) await client.query({ text: DURABLY, ...limit });
      this.#prepared.add(client);
      const result = await client.query<Row>({ text, values, ...limit });
      client.release();
      return result.rows;
    } catch (error) {
      client?.release(true);
      throw new DatabaseOutage(error);
    } finally {
      signal?.removeEventListener('abort', hangUp);
    }
  }

  close(): Promise<void> {
    return this.#pool.end();
  }
}
