import { resolve } from 'node:path';
import { unescape } from 'node:querystring';
import { AppError } from '../../../../../schemas/errors.ts';
import type { Connection, ServerAddress } from './connection.ts';

/** Not a web URL: a password may hold any character as it is, and the host may be missing. */
const SERVER_URL =
  /^(?:(?<user>[^:/]*)(?::(?<password>.*))?@)?(?:\[(?<ipv6>[^/]+)\]|(?<host>[^/:?]*))(?::(?<port>\d*))?\/(?<database>[^?]+)(?:\?(?<query>.*))?$/;

export function parseServerAddress(text: string): ServerAddress | undefined {
  const { user, password, ipv6, host, port, database, query } = SERVER_URL.exec(text)?.groups ?? {};
  if (database === undefined) return undefined;
  return {
    user: user ? unescape(user) : undefined,
    password: password === undefined ? undefined : unescape(password),
    host: ipv6 ?? (host || undefined),
    port: port ? Number(port) : undefined,
    database,
    options: new URLSearchParams(query),
  };
}

/** Takes the value of `sqlalchemy.url`. No error quotes it, since it may hold a password. */
export async function openDatabase(
  url: string,
  folders: { ini: string; scratch: string },
): Promise<Connection> {
  const [, kind, rest = ''] = /^([a-z]+)(?:\+\w+)?:\/\/(.*)$/.exec(url) ?? [];
  if (kind === 'sqlite') {
    const path = resolve(folders.ini, rest.replace(/^\//, '').replace(/\?.*/, ''));
    return (await import('./sqlite.ts')).openSqlite(path, folders.scratch);
  }
  const isPostgres = kind === 'postgresql' || kind === 'postgres';
  if (!isPostgres && kind !== 'mysql' && kind !== 'mariadb')
    throw new AppError(
      'invalid_input',
      'the database URL must start with sqlite://, postgresql:// or mysql://',
    );
  const address = parseServerAddress(rest);
  if (!address)
    throw new AppError('invalid_input', `the database URL must look like ${kind}://user:password@host/name`);
  try {
    return await (isPostgres
      ? (await import('./postgres.ts')).openPostgres(address)
      : (await import('./mysql.ts')).openMysql(address));
  } catch (error) {
    throw new AppError('remote_failed', `cannot open the database ${address.database}: ${causeOf(error)}`);
  }
}

/** A connection that fails on several addresses has no message of its own. */
export function causeOf(error: unknown): string {
  const cause: unknown = error instanceof AggregateError ? error.errors[0] : error;
  return cause instanceof Error ? cause.message : String(cause);
}
