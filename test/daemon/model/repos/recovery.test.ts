import assert from 'node:assert/strict';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { tempFolder } from '../../../support/fixtures.ts';
import { namesOf } from '../../../support/refusal.ts';
import { workingCopy } from './support.ts';

const orders = join(tempFolder(), 'orders');
const env = {
  DIE_AT_RENAME: orders,
  NODE_OPTIONS: `--import=${new URL('die-at-rename.mjs', import.meta.url).href}`,
};
const settings = { hg_enabled: false };
let daemon = await startDaemon(settings, { env });
const copy = await workingCopy('git');
const tip = await copy.pushTo(await daemon.createRepo('team/repo', 'git'));
const { id } = await daemon.rpc('repo.get', { repo: 'team/repo' });

async function crash(moment, method, params) {
  writeFileSync(orders, moment);
  await assert.rejects(daemon.rpc(method, params), /fetch failed/);
  await daemon.stop('SIGKILL');
  daemon = await startDaemon(settings, { env, dataDir: daemon.dataDir });
}

/** What the store says, once it is shown to agree with the disk. */
async function state() {
  const live = namesOf(await daemon.rpc('repo.list'));
  const binned = (await daemon.rpc('repo.listDeleted')).items;
  const onDisk = readdirSync(daemon.repoPath(''), { recursive: true })
    .map(String)
    .filter((path) => existsSync(daemon.repoPath(`${path}/objects/pack`)));
  assert.deepEqual(new Set(onDisk), new Set([...live, ...binned.map(({ folder }) => folder)]));
  return { live, deleted: namesOf({ items: binned }) };
}

for (const [method, params, event, live, deleted] of [
  ['repo.rename', { repo: id, name: 'team/renamed' }, 'repo.renamed', ['team/renamed'], []],
  ['repoGroup.rename', { repoGroup: 'team', name: 'crew' }, 'repoGroup.renamed', ['crew/renamed'], []],
  ['repo.delete', { repo: id }, 'repo.deleted', [], ['crew/renamed']],
  ['repo.restore', { id }, 'repo.restored', ['crew/renamed'], []],
] as const) {
  test(`${method}, killed half way, is undone before the folder moves and finished after`, async () => {
    const before = await state();
    await crash('before', method, params);
    assert.deepEqual(await state(), before);
    await crash('after', method, params);
    assert.deepEqual(await state(), { live, deleted });
    const { items } = await daemon.rpc('journal.list', { types: [event] });
    assert.deepEqual(
      items.map(({ actor }) => actor.username),
      ['admin'],
    );
  });
}

test('the history is whole after all that, at its first URL too', async () => {
  assert.equal(await copy.cloneOf(daemon.repoUrl('team/repo')), tip);
});

test('a purge and a creation, killed half way, leave nothing or all', async () => {
  await daemon.rpc('repo.delete', { repo: id });
  await crash('after', 'repo.purge', { id });
  await crash('before', 'repo.create', { name: 'new', type: 'git' });
  assert.deepEqual(await state(), { live: [], deleted: [] });
  await crash('after', 'repo.create', { name: 'new', type: 'git' });
  assert.deepEqual(await state(), { live: ['new'], deleted: [] });
});
