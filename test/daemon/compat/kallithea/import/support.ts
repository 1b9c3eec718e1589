import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { copyFileSync, lstatSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { open } from 'lmdb';
import sqlite from 'node-sqlite3-wasm';
import { startDaemon } from '../../../../support/daemon.ts';
import { listFiles, tempFolder } from '../../../../support/fixtures.ts';
import { run } from '../../../../support/run.ts';
import { command } from '../../../cli/support.ts';

const sample = fileURLToPath(new URL('../../../../fixtures/kallithea-sample/', import.meta.url));
export const expected = JSON.parse(readFileSync(join(sample, 'expected.json'), 'utf8'));
export const userNamed = (name: string) => expected.users.find(({ username }) => username === name);
export const keyOf = (name: string) => ({ key: userNamed(name).api_key });

/** A time of the sample, which was made in UTC. */
export const ms = (text: string) => Date.parse(`${text.replace(' ', 'T').slice(0, 23)}Z`);

/** A copy of the sample, after the statements of `sql`. */
export async function installKallithea(sql = '') {
  const home = tempFolder();
  const [ini, database, repos] = ['kallithea.ini', 'kallithea.db', 'repos'].map((name) => join(home, name));
  copyFileSync(join(sample, 'kallithea.ini'), ini);
  copyFileSync(join(sample, 'kallithea.db'), database);
  await run('tar', ['--no-same-owner', '-xzf', join(sample, 'repos.tar.gz'), '-C', home]);
  const installation = {
    home,
    ini,
    database,
    repos,
    withDatabase<Result>(use: (db: sqlite.Database) => Result) {
      const db = new sqlite.Database(database);
      try {
        db.exec('PRAGMA locking_mode = exclusive; PRAGMA foreign_keys = off; PRAGMA synchronous = off');
        return use(db);
      } finally {
        db.close();
      }
    },
    editIni: (edit: (text: string) => string) => writeFileSync(ini, edit(readFileSync(ini, 'utf8'))),
    argsFor: (dataDir: string) => ['import-kallithea', ini, '--data', dataDir, '--repos', repos],
    /** Imports into a new folder, which must succeed. */
    async import(TZ = 'UTC') {
      const dataDir = join(tempFolder(), 'data');
      const result = await command(installation.argsFor(dataDir), { env: { TZ } });
      assert.equal(result.code, 0, result.output);
      return { dataDir, ...result };
    },
  };
  if (sql) installation.withDatabase((db) => db.exec(sql));
  return installation;
}

export const serveImported = (dataDir: string) =>
  startDaemon({ ssh_port: 0 }, { dataDir, env: { TZ: 'UTC' } });

/** Each path with its mode, its time of change and its content. */
export function fingerprint(folder: string) {
  return listFiles(folder).map((name) => {
    const found = lstatSync(join(folder, name));
    const content = found.isFile()
      ? createHash('sha1')
          .update(readFileSync(join(folder, name)))
          .digest('hex')
      : '';
    return `${name} ${found.mode} ${found.ctimeMs} ${content}`;
  });
}

/** Every key and value of a store, without what differs from one import to the next. */
export async function dumpStore(dataDir: string) {
  const root = open({ path: join(dataDir, 'store'), noSubdir: false, maxDbs: 256, readOnly: true });
  const dump: Record<string, unknown[]> = {};
  for (const name of Array.from(root.getKeys(), String)) {
    dump[name] = Array.from(root.openDB<any>({ name }).getRange(), ({ key, value }) => {
      if (name === 'values' && (key === 'owner' || key === 'instanceKeyDigest')) return key;
      if (name === 'apiKeys') return { ...value, sealed: value.sealed !== null };
      if (name === 'hooks') return { ...value, createdAt: 0 };
      return name === 'events' && value.type.startsWith('server.') ? { ...value, time: 0 } : [key, value];
    });
  }
  await root.close();
  return dump;
}
