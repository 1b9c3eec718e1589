import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { hg, tryHg } from '../../../support/run.ts';
import { BUNDLE_1, commit, configure, localRepo, serverRepo } from './support.ts';

const daemon = await startDaemon();
const latestEvent = async () => (await daemon.rpc('journal.list')).items[0];

test('the journal and the API show what a push changed', async () => {
  const { url, name } = await serverRepo(daemon);
  assert.equal((await daemon.rpc('repo.get', { repo: name })).tip, null);
  const local = await localRepo();
  const first = await hg(local, 'log', '-T', '{node}');
  await hg(local, 'push', url);
  await hg(local, 'tag', '-m', 'Étiquette', '-d', '1000 0', 'v1');
  const second = await hg(local, 'log', '-r.', '-T', '{node}');
  await hg(local, 'bookmark', '-r0', 'mark');
  await hg(local, 'push', '-B', 'mark', '-r.', url);

  const { type, data } = await latestEvent();
  assert.equal(type, 'push.finished');
  assert.equal(data.objects, 3);
  assert.deepEqual(data.changes, [
    { kind: 'branch', name: 'default', before: first, after: second },
    { kind: 'bookmark', name: 'mark', before: null, after: first },
    { kind: 'tag', name: 'v1', before: null, after: first },
  ]);
  assert.deepEqual(await daemon.rpc('repo.listRefs', { repo: name }), {
    branches: [{ name: 'default', id: second }],
    tags: [{ name: 'v1', id: first }],
    bookmarks: [{ name: 'mark', id: first }],
  });
  assert.deepEqual((await daemon.rpc('repo.get', { repo: name })).tip, {
    id: second,
    revision: 1,
    author: 'Tester <tester@example.com>',
    message: 'Étiquette',
    date: 1_000_000,
  });
});

test('pushkey is recorded as a push, and so are refusals', async () => {
  const { url, path } = await serverRepo(daemon);
  const local = await localRepo();
  await hg(local, 'push', url);
  await hg(local, 'bookmark', '--inactive', 'one', 'two');
  await tryHg(local, 'push', BUNDLE_1, '-B', 'one', url);
  assert.equal((await latestEvent()).data.changes[0].name, 'one');

  configure(path, '[hooks]\nprepushkey = echo not today; false\npretxnchangegroup = false');
  assert.match((await tryHg(local, 'push', BUNDLE_1, '-B', 'two', url)).output, /remote: not today/);
  assert.equal((await latestEvent()).data.refused[0].name, 'two');

  await commit(local, { more: 'more\n' });
  await tryHg(local, 'push', url);
  const { type, data } = await latestEvent();
  assert.deepEqual([type, data.code], ['push.failed', 'forbidden']);
});
