import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { routineEngines, startDaemon } from '../../../support/daemon.ts';
import { until } from '../../../support/fixtures.ts';
import { eventsOf, holdAt, isReceiving } from '../../backends/git/support.ts';
import { clients, newRepo, scratchFiles, stalledPush, types } from './support.ts';

const stallBoth = (daemon) => Promise.all(types.map((type) => stalledPush(daemon, type)));

for (const http_engine of routineEngines) {
  test(`${http_engine}: a stop refuses new pushes and lets running ones finish`, async () => {
    const daemon = await startDaemon({ http_engine });
    const running = await stallBoth(daemon);
    const late = await Promise.all(types.map((type) => newRepo(daemon, type)));
    const stopped = daemon.stop();
    await until(() => daemon.output.stdout.includes('Waiting for running pushes (2)'), 'the stop to begin');
    for (const [index, type] of types.entries())
      assert.match((await clients[type].push(late[index].url)).output, /the server is stopping/);
    for (const push of running) push.release();
    for (const [index, type] of types.entries()) {
      const { code, output } = await running[index].result;
      assert.equal(code, 0, output);
      await clients[type].assertLanded(running[index].path);
    }
    assert.equal(await stopped, 0);
  });
}

test('past shutdown_timeout, running pushes are cancelled and leave nothing', async () => {
  const daemon = await startDaemon({ shutdown_timeout: '1s' });
  const running = await stallBoth(daemon);
  assert.equal(await daemon.stop(), 0);
  assert.deepEqual(scratchFiles(daemon), []);
  for (const push of running) {
    assert.deepEqual(push.now(), push.before);
    push.release();
    assert.notEqual((await push.result).code, 0);
  }
});

test('after kill -9 in an upload, a hook or the ref update, a restart cleans up and a retry works', async () => {
  const daemon = await startDaemon();
  const uploading = await stallBoth(daemon);
  const held = await Promise.all(
    ['pre-receive', 'reference-transaction'].map(async (hook) => {
      const repo = await newRepo(daemon, 'git');
      const { reached, release } = holdAt(repo.path, hook);
      const before = repo.now();
      const result = clients.git.push(repo.url);
      await reached();
      return { ...repo, before, release, result };
    }),
  );
  assert.deepEqual(readdirSync(join(held[1].path, 'refs/heads')), ['main.lock']);
  await daemon.stop('SIGKILL');
  assert.ok(isReceiving(uploading[0].path) && scratchFiles(daemon).length > 0);

  const restarted = await startDaemon({}, { dataDir: daemon.dataDir });
  assert.deepEqual(scratchFiles(restarted), []);
  for (const push of [...uploading, ...held]) assert.deepEqual(push.now(), push.before);
  for (const push of [...uploading, ...held]) {
    push.release();
    assert.notEqual((await push.result).code, 0);
  }
  assert.equal((await eventsOf(restarted, held[0].name))[0].type, 'push.recovered');
  for (const [index, { name }] of [...uploading, held[0]].entries()) {
    const client = clients[index === 1 ? 'hg' : 'git'];
    await client.push(restarted.repoUrl(name));
    await client.assertLanded(restarted.repoUrl(name));
  }
});
