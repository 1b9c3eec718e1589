import { readFileSync } from 'node:fs';
import { createConnection, type RowDataPacket } from 'mysql2/promise';
import type { Connection, ServerAddress } from './connection.ts';

export async function openMysql({
  user,
  password,
  host,
  port,
  database,
  options,
}: ServerAddress): Promise<Connection> {
  const file = (name: string): Buffer | undefined =>
    options.has(name) ? readFileSync(options.get(name)!) : undefined;
  const socketPath = options.get('unix_socket') ?? undefined;
  const ssl = { ca: file('ssl_ca'), cert: file('ssl_cert'), key: file('ssl_key') };
  const connection = await createConnection({
    user,
    password,
    host,
    port,
    socketPath,
    database,
    ssl: (ssl.ca ?? ssl.cert) ? ssl : undefined,
    charset: 'utf8mb4',
    dateStrings: true,
    connectTimeout: 30_000,
  });
  // A broken connection also fails the next query, which is where it is reported.
  connection.on('error', () => {});
  await connection.query('SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ');
  await connection.query('START TRANSACTION WITH CONSISTENT SNAPSHOT, READ ONLY');
  return {
    description: `MySQL database ${database} at ${socketPath ?? host ?? 'localhost'}`,
    query: async (sql) => (await connection.query<RowDataPacket[]>(sql))[0],
    quote: (name) => `\`${name}\``,
    columnsQuery: `SELECT table_name AS table_name, column_name AS column_name FROM information_schema.columns
      WHERE table_schema = DATABASE()`,
    lastIdQuery: (table) => `SELECT auto_increment - 1 AS id FROM information_schema.tables
      WHERE table_schema = DATABASE() AND table_name = '${table}'`,
    close: () => Promise.resolve(connection.destroy()),
  };
}
