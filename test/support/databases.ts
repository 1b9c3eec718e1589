import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createConnection } from 'mysql2/promise';
import pg from 'pg';
import { atEnd, tempFolder, until } from './fixtures.ts';
import { initPostgres } from './postgres.ts';

/** Starts a server, and returns the first connection that it accepts. Both end with the test file. */
async function serve<Client extends { end(): Promise<void> }>(
  program: string,
  args: string[],
  options: object,
  connect: () => Promise<Client>,
) {
  const child = spawn(program, args, { ...options, stdio: ['ignore', 'ignore', 'pipe'] });
  let log = '';
  child.stderr.on('data', (chunk) => (log += chunk));
  await once(child, 'spawn');
  const exited = once(child, 'exit');
  atEnd(() => (child.kill(), exited));
  const client = await until(() => {
    if (child.exitCode !== null) throw new Error(`${program} did not start:\n${log}`);
    return connect().catch(() => undefined);
  }, `${program} to start`);
  atEnd(() => client.end());
  return client;
}

/** A PostgreSQL of its own, on a socket in a private folder. `url` is as SQLAlchemy takes it. */
export async function startPostgres() {
  const [user, password] = ['kallithea', 'p@ss/w#rd'];
  const folder = tempFolder();
  const { bin, options } = initPostgres(folder, user, password);
  const args = [
    '-D',
    'data',
    '-k',
    folder,
    '-h',
    '',
    '-p',
    '5432',
    '-F',
    '-B',
    '2MB',
    '-c',
    'datestyle=German',
  ];
  const client = await serve(join(bin, 'postgres'), args, options, async () => {
    const attempt = new pg.Client({ host: folder, port: 5432, user, password, database: 'postgres' });
    await attempt.connect();
    return attempt;
  });
  return {
    url: `postgresql+psycopg2://${user}:${password}@/postgres?host=${folder}&port=5432`,
    query: (sql: string, values?: unknown[]) => client.query(sql, values),
  };
}

/** The same for MariaDB. Without its tables of users it starts in an empty folder, and lets anyone in. */
export async function startMariadb() {
  const folder = tempFolder();
  const socketPath = join(folder, 'socket');
  const args =
    `--no-defaults --datadir=${folder} --tmpdir=${folder} --socket=${socketPath} --pid-file=${folder}/pid
    --skip-networking --skip-grant-tables --innodb-buffer-pool-size=16M --innodb-log-file-size=4M --innodb-doublewrite=0
    --innodb-file-per-table=0 --innodb-flush-log-at-trx-commit=0 --innodb-stats-persistent=0 --innodb-use-native-aio=0
    --key-buffer-size=1M --aria-pagecache-buffer-size=1M`.split(/\s+/);
  if (process.getuid!() === 0) args.push('--user=root');
  const client = await serve('/usr/sbin/mariadbd', args, {}, () =>
    createConnection({ socketPath, user: 'kallithea', charset: 'utf8mb4' }),
  );
  await client.query('CREATE DATABASE kallithea CHARACTER SET utf8mb4');
  await client.query('USE kallithea');
  return {
    url: `mysql://kallithea@localhost/kallithea?charset=utf8mb4&unix_socket=${socketPath}`,
    query: (sql: string, values?: unknown[]) => client.query(sql, values),
  };
}
