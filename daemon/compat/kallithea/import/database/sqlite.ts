import { chmod, copyFile, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import sqlite from 'node-sqlite3-wasm';
import { AppError } from '../../../../../schemas/errors.ts';
import { exists } from '../../../../base/system/files.ts';
import type { Connection } from './connection.ts';

/** A database is its file together with a log of changes that are not merged yet, or not undone yet. */
const SUFFIXES = ['', '-wal', '-journal'];

async function stampOf(path: string): Promise<string> {
  const found = await Promise.all(SUFFIXES.map((suffix) => stat(path + suffix).catch(() => undefined)));
  return JSON.stringify(found.map((file) => file && [file.size, file.mtimeMs]));
}

async function copyDatabase(path: string, copy: string): Promise<void> {
  if (!(await exists(path))) throw new AppError('not_found', `the database ${path} does not exist`);
  for (let attempt = 0; attempt < 3; attempt++) {
    const before = await stampOf(path);
    for (const suffix of SUFFIXES) {
      await rm(copy + suffix, { force: true });
      if (!(await exists(path + suffix))) continue;
      await copyFile(path + suffix, copy + suffix);
      await chmod(copy + suffix, 0o600);
    }
    if ((await stampOf(path)) === before) return;
  }
  throw new AppError('conflict', `${path} keeps changing; stop Kallithea first`);
}

/** Reads a copy, since even a reader of SQLite makes lock files and merges logs. */
export async function openSqlite(path: string, scratchDir: string): Promise<Connection> {
  const copy = join(scratchDir, 'kallithea.db');
  await copyDatabase(path, copy);
  const database = new sqlite.Database(copy, { fileMustExist: true });
  // Without shared memory, this build can read a write-ahead log only as the sole user.
  database.exec('PRAGMA locking_mode = exclusive');
  return {
    description: `SQLite database ${path}`,
    query: (sql) => Promise.resolve().then(() => database.all(sql)),
    quote: (name) => `"${name}"`,
    columnsQuery: `SELECT t.name AS table_name, c.name AS column_name
      FROM sqlite_master t, pragma_table_info(t.name) c WHERE t.type = 'table'`,
    lastIdQuery: (table) => `SELECT seq AS id FROM sqlite_sequence WHERE name = '${table}'`,
    close: () => Promise.resolve(database.close()),
  };
}
