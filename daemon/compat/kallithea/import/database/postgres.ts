import { existsSync, readFileSync } from 'node:fs';
import type { ConnectionOptions } from 'node:tls';
import pg from 'pg';
import type { Connection, RawRow, ServerAddress } from './connection.ts';

/** As libpq reads `sslmode`. */
function tlsFor(options: URLSearchParams): ConnectionOptions {
  const file = (name: string): Buffer | undefined =>
    options.has(name) ? readFileSync(options.get(name)!) : undefined;
  const mode = options.get('sslmode') ?? '';
  return {
    ca: file('sslrootcert'),
    cert: file('sslcert'),
    key: file('sslkey'),
    rejectUnauthorized: mode.startsWith('verify') || (mode === 'require' && options.has('sslrootcert')),
    ...(mode !== 'verify-full' && { checkServerIdentity: () => undefined }),
  };
}

export async function openPostgres({
  user,
  password,
  database,
  options,
  ...at
}: ServerAddress): Promise<Connection> {
  const usualSocket = existsSync('/var/run/postgresql') ? '/var/run/postgresql' : '/tmp';
  const host = options.get('host') ?? at.host ?? process.env['PGHOST'] ?? usualSocket;
  const port = Number(options.get('port')) || at.port;
  const connect = async (ssl: ConnectionOptions | false): Promise<pg.Client> => {
    const client = new pg.Client({
      host,
      port,
      user,
      password,
      database,
      ssl,
      connectionTimeoutMillis: 30_000,
    });
    client.setTypeParser(pg.types.builtins.TIMESTAMP, (text: string) => text);
    // A broken connection also fails the next query, which is where it is reported.
    await client.on('error', () => {}).connect();
    return client;
  };
  const mode = host.startsWith('/') ? 'disable' : (options.get('sslmode') ?? 'prefer');
  const client = await connect(mode !== 'disable' && tlsFor(options)).catch((error: Error) => {
    if (['prefer', 'allow'].includes(mode) && /SSL/.test(error.message)) return connect(false);
    throw error;
  });
  await client.query("SET datestyle = 'ISO'; BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY");
  return {
    description: `PostgreSQL database ${database} at ${host}`,
    query: async (sql) => (await client.query<RawRow>(sql)).rows,
    quote: (name) => `"${name}"`,
    columnsQuery: `SELECT table_name, column_name FROM information_schema.columns
      WHERE table_schema = ANY (current_schemas(false))`,
    lastIdQuery: (table, key) => `SELECT last_value AS id FROM pg_sequences
      WHERE format('%I.%I', schemaname, sequencename) = pg_get_serial_sequence('"${table}"', '${key}')`,
    close: () => client.end(),
  };
}
