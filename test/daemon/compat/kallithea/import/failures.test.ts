import assert from 'node:assert/strict';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { vcsToolsFor } from '../../../../../daemon/app/vcs-tools.ts';
import { loadSettings } from '../../../../../daemon/base/config/load-settings.ts';
import { SettingsFile } from '../../../../../daemon/base/config/settings-file.ts';
import { Draft } from '../../../../../daemon/compat/kallithea/import/draft.ts';
import { importKallithea } from '../../../../../daemon/compat/kallithea/import/import.ts';
import { Report } from '../../../../../daemon/compat/kallithea/import/report.ts';
import { DataFolder } from '../../../../../daemon/base/store/data-folder.ts';
import { ImportRun } from '../../../../../daemon/compat/kallithea/import/import-run.ts';
import { tempFolder } from '../../../../support/fixtures.ts';
import { command } from '../../../cli/support.ts';
import { dumpStore, installKallithea } from './support.ts';

/** Gists would cost a Mercurial process each time. */
const install = (sql = '') => installKallithea(`DELETE FROM gists; ${sql}`);
const newPlace = () => join(tempFolder(), 'data');

/** Runs the steps in this process, and publishes nothing. */
function attempt({ ini }: { ini: string }, root: string | undefined) {
  const draft = new Draft(new DataFolder(newPlace()));
  return importKallithea({
    toolsFor: vcsToolsFor,
    file: SettingsFile.read(ini),
    root,
    draft,
    report: new Report(),
    progress() {},
    announce() {},
  });
}

test('a failure half way leaves nothing', async () => {
  const kallithea = await install("UPDATE repositories SET repo_name = 'Hello-Git' WHERE repo_id = 7");
  const dataDir = newPlace();
  const { code, stderr } = await command(kallithea.argsFor(dataDir));
  assert.match(
    stderr,
    /journal entries: 42 of 42[^]*\nfaliro: `hello-git` and `Hello-Git` would have the same URL.*\n$/,
  );
  assert.deepEqual([code, existsSync(dataDir)], [1, false]);
});

test('an import that is killed counts wholly or not at all', async () => {
  const kallithea = await install(`
    WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2000)
    INSERT INTO user_logs (username, repository_name, action, action_date) SELECT 'gone', '', 'pull', '2026-12-21 12:00:00' FROM n`);
  const dataDir = newPlace();
  const dieAt = (DIE_AT: string) => {
    const NODE_OPTIONS = `--import ${new URL('die-at-rename.mjs', import.meta.url).href}`;
    return command(kallithea.argsFor(dataDir), { env: { NODE_OPTIONS, DIE_AT } });
  };
  const reposDir = () => loadSettings({ flags: { data_dir: dataDir }, env: {} }).repos_dir;

  assert.equal((await dieAt('/data/store')).code, null);
  assert.deepEqual([existsSync(join(dataDir, 'store')), reposDir()], [false, join(dataDir, 'repos')]);

  assert.equal((await dieAt('/data/faliro.ini')).code, null);
  assert.equal(reposDir(), kallithea.repos);
  const { repos, events } = await dumpStore(dataDir);
  const pulls = events.filter((event: any) => event[1]?.actor?.username === 'gone');
  assert.deepEqual([repos.length, pulls.length], [8, 2000]);
  await assert.rejects(
    new Draft(new DataFolder(dataDir)).checkTargetIsFree(),
    /already holds a Faliro store/,
  );
});

test('a dry run reports, and keeps nothing', async () => {
  const [kallithea, dataDir, TMPDIR] = [await install(), newPlace(), tempFolder()];
  const { code, stdout } = await command([...kallithea.argsFor(dataDir), '--dry-run'], { env: { TMPDIR } });
  assert.match(stdout, / 7 {2}repositories\n[^]*This was a dry run/);
  assert.deepEqual([code, existsSync(dataDir), readdirSync(TMPDIR)], [0, false, []]);
});

test('a mistake that would change what a user may do stops the import', async (context) => {
  const kallithea = await install();
  // Gives bob's grants to carol.
  const user = Object.getOwnPropertyDescriptor(ImportRun.prototype, 'user')!.value;
  context.mock.method(ImportRun.prototype, 'user', function (this: ImportRun, row, column) {
    const found = user.call(this, row, column);
    return row.table === 'repo_to_perm' && found.username === 'bob' ? this.users.find('carol') : found;
  });
  await assert.rejects(
    attempt(kallithea, kallithea.repos),
    /bob has write on the repository `hello-git` in Kallithea, and would have read/,
  );
});

test('what cannot be imported is refused with its cause', async () => {
  const kallithea = await install();
  await assert.rejects(
    attempt(kallithea, undefined),
    /\/srv\/kallithea\/repos does not exist; if it has moved, name it with --repos/,
  );
  await assert.rejects(attempt(kallithea, tempFolder()), /holds none of the repositories, such as hello-git/);
  kallithea.withDatabase((db) => db.exec('UPDATE users SET admin = 0'));
  await assert.rejects(attempt(kallithea, kallithea.repos), /no active administrator/);
  kallithea.withDatabase((db) => db.exec('DROP TABLE gists'));
  await assert.rejects(
    attempt(kallithea, kallithea.repos),
    /is not of Kallithea 0.3 to 0.7: it has no table gists/,
  );
  for (const [url, message] of [
    ['sqlite:///none.db', /none.db does not exist/],
    ['sqlite:///kallithea.ini', /cannot read .* file is not a database/],
    ['oracle://scott:tiger@db/k', /must start with sqlite:/],
    ['', /has no sqlalchemy.url/],
  ] as const) {
    kallithea.editIni((text) => text.replace(/^(sqlalchemy.url =).*/m, `$1 ${url}`));
    await assert.rejects(attempt(kallithea, kallithea.repos), message);
  }
});
