import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { parseServerAddress } from '../../../../../daemon/compat/kallithea/import/database/open.ts';
import { startMariadb, startPostgres } from '../../../../support/databases.ts';
import { tempFolder } from '../../../../support/fixtures.ts';
import { command } from '../../../cli/support.ts';
import { dumpStore, expected, installKallithea } from './support.ts';

const kallithea = await installKallithea();
const tables = kallithea.withDatabase((db) =>
  Object.keys(expected.row_counts).map((name) => ({
    name,
    columns: db.all(`PRAGMA table_info("${name}")`) as any[],
    rows: db.all(`SELECT * FROM "${name}"`),
    lastId: Number(db.get('SELECT seq FROM sqlite_sequence WHERE name = ?', name)?.seq ?? 0),
  })),
);
const fromSqlite = await dumpStore((await kallithea.import()).dataDir);
const useDatabase = (url: string) =>
  kallithea.editIni((text) => text.replace(/^(sqlalchemy.url =).*/m, `$1 ${url}`));

/** Makes the sample's tables with the types that SQLAlchemy chooses for that server. */
async function load(
  query,
  quote: (name: string) => string,
  types: Record<string, string>,
  mark: (at: number) => string,
) {
  for (const { name, columns, rows } of tables) {
    const declared = columns.map(({ name: column, type, pk }) => {
      const kind = pk && type === 'INTEGER' ? 'KEY' : type.replace(/VARCHAR\(\d{4,}\)/, 'TEXT');
      return `${quote(column)} ${types[kind] ?? kind}`;
    });
    await query(`CREATE TABLE ${quote(name)} (${declared.join(', ')})`);
    for (const row of rows) {
      const values = Object.values(row).map((value) =>
        value instanceof Uint8Array ? Buffer.from(value) : value,
      );
      await query(
        `INSERT INTO ${quote(name)} VALUES (${values.map((_, at) => mark(at)).join(', ')})`,
        values,
      );
    }
  }
}

test('PostgreSQL gives the same store as SQLite', async () => {
  const { url, query } = await startPostgres();
  const types = { KEY: 'SERIAL PRIMARY KEY', DATETIME: 'TIMESTAMP', BLOB: 'BYTEA' };
  await load(
    query,
    (name) => `"${name}"`,
    types,
    (at) => `$${at + 1}`,
  );
  for (const { name, columns, lastId } of tables.filter((table) => table.lastId > 0))
    await query(`SELECT setval(pg_get_serial_sequence('"${name}"', '${columns[0].name}'), ${lastId})`);
  useDatabase(url);
  const { dataDir, output } = await kallithea.import();
  assert.match(output, /^Reading the PostgreSQL database postgres at /);
  assert.deepEqual(await dumpStore(dataDir), fromSqlite);
  assert.equal(fromSqlite.comments.length, expected.row_counts.changeset_comments);

  useDatabase(url.replace('w#rd', 'wrong'));
  const target = join(tempFolder(), 'data');
  const refused = await command(kallithea.argsFor(target));
  assert.match(refused.stderr, /^faliro: cannot open the database postgres: password authentication failed/);
  assert.doesNotMatch(output + refused.output, /p@ss/);
  assert.equal(existsSync(target), false);
});

test('MariaDB gives the same store as SQLite', async () => {
  const { url, query } = await startMariadb();
  const types = { KEY: 'INTEGER AUTO_INCREMENT PRIMARY KEY', DATETIME: 'DATETIME(6)', FLOAT: 'FLOAT(53)' };
  await load(
    query,
    (name) => `\`${name}\``,
    types,
    () => '?',
  );
  for (const { name, lastId } of tables.filter((table) => table.lastId > 0))
    await query(`ALTER TABLE \`${name}\` AUTO_INCREMENT = ${lastId + 1}`);
  useDatabase(url);
  const { dataDir, stdout } = await kallithea.import();
  assert.match(stdout, /^Reading the MySQL database kallithea at /);
  assert.deepEqual(await dumpStore(dataDir), fromSqlite);
});

test("a server's URL is read as SQLAlchemy reads it", () => {
  const parts = (text: string) => {
    const { user, password, host, port, database } = parseServerAddress(text)!;
    return [user, password, host, port, database];
  };
  assert.deepEqual(parts('u:a%40b:c@db.example.com:3307/k?x=1'), ['u', 'a@b:c', 'db.example.com', 3307, 'k']);
  assert.deepEqual(parts('u@[::1]/k'), ['u', undefined, '::1', undefined, 'k']);
  assert.deepEqual(parts('/k'), [undefined, undefined, undefined, undefined, 'k']);
  assert.equal(parseServerAddress('u:p@host'), undefined);
});
