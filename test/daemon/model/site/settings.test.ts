import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { refused } from '../../../support/refusal.ts';

let daemon = await startDaemon({ realm: 'From a variable' });
const update = (values) => daemon.rpc('site.updateSettings', { values });
const shown = async (wanted) => {
  const { value, fixed } = (await daemon.rpc('site.getSettings')).find(({ name }) => name === wanted);
  return [value, fixed];
};

test('a changed setting takes effect at once', async () => {
  await update({ default_repo_private: 'yes', default_repo_type: 'git', title: 'Stored' });
  const { type, private: isPrivate } = await daemon.rpc('repo.create', { name: 'fresh' });
  assert.deepEqual([type, isPrivate], ['git', true]);
  assert.equal((await daemon.rpc('site.getSystemInfo')).counts.repos, 1);
});

test('one bad value refuses the whole change', async () => {
  for (const [field, value, message] of [
    ['dashboard_items', 0, /from 1 to 1000/],
    ['port', 80, /not a setting that can be changed/],
    ['realm', 'Other', /fixed by the ini file/],
    ['clone_uri_tmpl', 'two\nlines', /one line/],
  ] as const)
    await refused(update({ title: 'Lost', [field]: value }), 'invalid_input', message, { field });
  assert.deepEqual(await shown('title'), ['Stored', false]);
  // A form sends every value back, the fixed ones too.
  await update({ realm: 'From a variable' });
});

test('settings survive a restart, and the ini file overrides and fixes them', async () => {
  await daemon.stop();
  writeFileSync(join(daemon.dataDir, 'faliro.ini'), '[faliro]\ntitle = From the file\n');
  daemon = await startDaemon({}, { dataDir: daemon.dataDir });
  assert.deepEqual(await shown('title'), ['From the file', true]);
  assert.deepEqual(await shown('default_repo_private'), ['true', false]);
  assert.deepEqual(await shown('realm'), ['Faliro', false]);
  await refused(update({ title: 'Mine' }), 'invalid_input', /fixed/);
});
