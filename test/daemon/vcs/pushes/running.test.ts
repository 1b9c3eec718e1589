import assert from 'node:assert/strict';
import { test } from 'node:test';
import { routineEngines, startDaemon } from '../../../support/daemon.ts';
import { until } from '../../../support/fixtures.ts';
import { holdAt } from '../../backends/git/support.ts';
import { clients, listed, newRepo, scratchFiles, stalledPush, types } from './support.ts';

const daemons = await Promise.all(routineEngines.map((http_engine) => startDaemon({ http_engine })));

for (const [index, engine] of routineEngines.entries()) {
  const daemon = daemons[index];

  for (const type of types) {
    test(`${engine}, ${type}: a stalled push is listed, and a cancel ends it and tells its client`, async () => {
      const push = await stalledPush(daemon, type);
      const { id, username, phase, canCancel, declaredBytes } = push.status;
      assert.deepEqual([username, phase, canCancel], ['admin', 'receiving', true]);
      assert.ok(type === 'git' ? declaredBytes === null : declaredBytes > 3_000_000);
      await daemon.rpc('push.cancel', { id });
      await until(async () => (await daemon.rpc('push.list')).length === 0, 'the push to end');
      assert.deepEqual([push.now(), scratchFiles(daemon)], [push.before, []]);
      push.release();
      assert.match((await push.result).output, /admin cancelled the push/);
      await assert.rejects(daemon.rpc('push.cancel', { id }), { code: 'not_found' });
    });
  }
}

const [daemon] = daemons;

test('readers see a push, and only its pusher or an admin may cancel it', async () => {
  const [pusher, reader] = await Promise.all(['pusher', 'reader'].map((name) => daemon.createUser(name)));
  const open = await stalledPush(daemon, 'git', { owner: pusher.username }, pusher);
  const secret = await stalledPush(daemon, 'git', { private: true });
  const seen = await daemon.rpc('push.list', {}, reader);
  assert.deepEqual(
    seen.map(({ repo, username, canCancel }) => [repo, username, canCancel]),
    [[open.name, 'pusher', false]],
  );
  await assert.rejects(daemon.rpc('push.cancel', { id: open.status.id }, reader), { code: 'forbidden' });
  await assert.rejects(daemon.rpc('push.cancel', { id: secret.status.id }, reader), { code: 'not_found' });
  await daemon.rpc('push.cancel', { id: open.status.id }, pusher);
  for (const push of [open, secret]) push.release();
  assert.match((await open.result).output, /pusher cancelled the push/);
  assert.equal((await secret.result).code, 0);
});

test('a cancel ends the hook that a push waits for', async () => {
  const repo = await newRepo(daemon, 'git');
  const hold = holdAt(repo.path, 'pre-receive');
  const before = repo.now();
  const result = clients.git.push(repo.url);
  await hold.reached();
  const { id } = await listed(daemon, repo.name, ({ phase }) => phase === 'hooks');
  await daemon.rpc('push.cancel', { id });
  assert.match((await result).output, /admin cancelled the push/);
  assert.deepEqual(repo.now(), before);
});

test('a push onto a disk that is short of space says "disk full"', async () => {
  const full = await startDaemon({ min_free_disk: '1000TiB' });
  for (const type of types) {
    const repo = await newRepo(full, type);
    assert.match((await clients[type].push(repo.url)).output, /disk full: .*min_free_disk/);
    assert.deepEqual(repo.now(), repo.before);
  }
});
