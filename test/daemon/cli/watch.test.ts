import assert from 'node:assert/strict';
import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { test } from 'node:test';
import { admin, startDaemon } from '../../support/daemon.ts';
import { tempFolder, until } from '../../support/fixtures.ts';
import { git } from '../../support/run.ts';
import { stalledPush } from '../features/events/notifications/support.ts';
import { command, startWatch } from './support.ts';

// A port that uWebSockets.js picked itself cannot be taken again for a minute.
const probe = createServer().listen(0, '127.0.0.1');
await once(probe, 'listening');
const settings = { hg_enabled: false, port: (probe.address() as AddressInfo).port };
await once(probe.close(), 'close');
const daemon = await startDaemon(settings);

test('it prints events and the progress of pushes', async () => {
  const watch = await startWatch('--data', daemon.dataDir);
  const url = await daemon.createRepo('demo', 'git');
  await watch.prints(/^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d {2}#\d+ {2}repo.created {2}demo {2}by admin$/m);

  const push = stalledPush(daemon, 'demo');
  await watch.prints(/pushing {2}demo {2}by admin {2}receiving, \d+ B$/m);
  push.destroy();
  await watch.prints(/push.failed {2}demo {2}by admin {2}\w/);

  const work = tempFolder();
  await git(work, 'init', '-b', 'main');
  await git(work, 'commit', '--allow-empty', '-m', 'first');
  await git(work, 'push', url, 'main');
  await watch.prints(/push.finished {2}demo {2}by admin {2}\d+ B, main$/m);

  watch.child.stdout.destroy();
  await daemon.rpc('repo.delete', { repo: 'demo' });
  await until(() => watch.child.exitCode !== null, 'watch to end with its reader');
  assert.equal(watch.child.exitCode, 0);
});

test('it ends when its key stops holding', async () => {
  const { key } = await daemon.createUser('leaver');
  const watch = await startWatch('--url', daemon.url, '--key', key);
  const ended = once(watch.child, 'close');
  await daemon.rpc('user.resetApiKey', { user: 'leaver' });
  assert.equal((await ended)[0], 1);
  assert.match(watch.stderr, /faliro: the API key is not valid\n$/);
});

test('bad options are named', async () => {
  for (const [args, message] of [
    [['--types', 'repo.made'], /no event type "repo.made"; there are: .*repo.created/],
    [['--after', 'x'], /--after must be/],
    [['--repo', 'none'], /`none` does not exist/],
  ] as const) {
    const { code, stderr } = await command(['watch', '--data', daemon.dataDir, ...args]);
    assert.equal(code, 1);
    assert.match(stderr, message);
  }
});

test('after a crash it catches up on what it missed, for a repository renamed meanwhile', async () => {
  const { dataDir, url } = daemon;
  await daemon.createRepo('old', 'git');
  const watch = await startWatch('--url', url, '--key', admin.key, '--repo', 'old', '--after', '0', '--json');
  await watch.prints(/repo.created/);
  await daemon.stop('SIGKILL');
  assert.match((await command(['watch', '--data', dataDir])).stderr, /the daemon is not running/);
  await command(['call', '--data', dataDir, 'repo.rename', 'repo:old', 'name:new']);

  const restarted = await startDaemon(settings, { dataDir });
  await restarted.createRepo('unwatched', 'git');
  await restarted.rpc('repo.update', { repo: 'new', private: true });
  await watch.prints(/repo.updated.*\n/);
  const lines = watch.stdout.trim().split('\n');
  assert.deepEqual(
    lines.map((line) => JSON.parse(line).params.type),
    ['repo.created', 'repo.renamed', 'repo.updated'],
  );
});
