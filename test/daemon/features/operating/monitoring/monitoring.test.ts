import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { mkdirSync, renameSync, rmdirSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { pino } from 'pino';
import { throttled } from '../../../../../daemon/features/operating/monitoring/health.ts';
import { requestKind } from '../../../../../daemon/features/operating/monitoring/request-kind.ts';
import { admin, startDaemon } from '../../../../support/daemon.ts';
import { atEnd, tempFolder, until } from '../../../../support/fixtures.ts';
import { git } from '../../../../support/run.ts';

/** Stands where systemd would: a datagram socket, which Node cannot open. */
async function listenForNotifications() {
  const path = join(tempFolder(), 'notify');
  const script = `
import socket, sys
listener = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
listener.bind(sys.argv[1])
print('bound', flush=True)
while True: print(listener.recv(4096).decode(), flush=True)`;
  const child = spawn('python3', ['-c', script, path], { stdio: ['ignore', 'pipe', 'inherit'] });
  atEnd(() => child.kill());
  let output = '';
  child.stdout.on('data', (chunk) => (output += chunk));
  await until(() => output, 'the socket');
  return { path, heard: () => output.split('\n') };
}

const systemd = await listenForNotifications();
const token = 't'.repeat(20);
const daemon = await startDaemon(
  { metrics_token: token, shutdown_timeout: '5m' },
  { env: { NOTIFY_SOCKET: systemd.path, WATCHDOG_USEC: '1500000' } },
);
const repoUrl = await daemon.createRepo('secret-name', 'git');

const askMetrics = (key?: string) =>
  fetch(`${daemon.url}/_admin/metrics`, { headers: key ? { authorization: `Bearer ${key}` } : {} });
const scrape = async () => (await askMetrics(token)).text();
async function metric(name: string) {
  const line = (await scrape()).split('\n').find((each) => each.startsWith(`${name} `));
  return Number(line?.slice(name.length));
}
async function health() {
  const response = await fetch(`${daemon.url}/_admin/health`);
  return { code: response.status, ...((await response.json()) as object) };
}
const healthWith = (code: number) =>
  until(async () => {
    const found = await health();
    return found.code === code && found;
  }, `health ${code}`);

test('systemd hears that the server is ready, and its watchdog is fed', async () => {
  await until(() => systemd.heard().filter((line) => line === 'WATCHDOG=1').length >= 2, 'the watchdog');
  assert.deepEqual(systemd.heard().slice(1, 3), ['READY=1', `STATUS=Listening on ${daemon.url}`]);
});

test('metrics need their token, which opens nothing else', async () => {
  for (const key of [undefined, admin.key, `${token}t`]) assert.equal((await askMetrics(key)).status, 401);
  await assert.rejects(daemon.rpc('user.list', {}, { key: token }), { code: 'unauthenticated' });
});

test('metrics count requests, pushes and jobs, and name nothing that users chose', async () => {
  const work = tempFolder();
  await git(work, 'init', '-b', 'main');
  await git(work, 'commit', '--allow-empty', '-m', 'One');
  await git(work, 'push', repoUrl, 'main');
  await daemon.rpc('repo.fork', { repo: 'secret-name', name: 'secret-fork' });
  await fetch(`${daemon.url}/secret-path`);

  assert.equal(await metric('faliro_pushes_total{outcome="ok"}'), 1);
  assert.equal(await metric('faliro_http_requests_total{kind="other",status="404"}'), 1);
  assert.equal(await metric('faliro_push_memory_limit_bytes'), 512 * 2 ** 20);
  assert.equal(await metric('faliro_repositories'), 2);
  for (const name of [
    'faliro_http_requests_total{kind="vcs",status="200"}',
    'faliro_push_bytes_total',
    'faliro_disk_free_bytes{folder="repos_dir"}',
    'nodejs_eventloop_lag_seconds',
  ]) {
    assert.ok((await metric(name)) > 0, name);
  }
  await until(async () => /^faliro_job_attempts_total\{.*"done"\} 1$/m.test(await scrape()), 'a job');
  assert.doesNotMatch(await scrape(), /secret|admin/);
});

test('whatever a client sends, it falls under one of a few kinds', () => {
  const kinds = ['rpc', 'api', 'websocket', 'monitoring', 'static', 'vcs', 'page', 'other'];
  const kindOf = (path, query = '') => requestKind({ path, query, headers: new Map() }, '/code');
  fc.assert(
    fc.property(fc.webPath(), fc.string(), (path, query) => kinds.includes(kindOf(path, query))),
    { seed: 1 },
  );
  assert.deepEqual(
    [kindOf('/code/_admin/rpc'), kindOf('/_admin/rpc'), kindOf('/a', 'cmd=heads')],
    ['rpc', 'rpc', 'vcs'],
  );
});

test('health fails while the repositories or the store are gone, and tells only the log why', async () => {
  assert.deepEqual(await health(), { code: 200, status: 'ok', checks: { store: 'ok', repositories: 'ok' } });
  const [repos, store] = [join(daemon.dataDir, 'repos'), join(daemon.dataDir, 'store')];
  renameSync(repos, `${repos}.away`);
  // As a mount point is without its disk.
  mkdirSync(repos);
  const failing = { code: 503, status: 'failing' };
  assert.deepEqual(await healthWith(503), { ...failing, checks: { store: 'ok', repositories: 'failing' } });
  await until(() => daemon.log().some(({ reason }) => /is it mounted/.test(reason)), 'the cause');
  rmdirSync(repos);
  renameSync(`${repos}.away`, repos);
  await healthWith(200);

  renameSync(store, `${store}.away`);
  assert.deepEqual(await healthWith(503), { ...failing, checks: { store: 'failing', repositories: 'ok' } });
  renameSync(`${store}.away`, store);
  await healthWith(200);
});

test('however many ask, a slow disk is probed once', async () => {
  const finishers: (() => void)[] = [];
  const check = throttled(
    'disk',
    () => new Promise((resolve) => finishers.push(resolve)),
    pino({ enabled: false }),
  );
  const verdicts = [check(), check(), check()];
  assert.equal(finishers.length, 1);
  finishers[0]!();
  assert.deepEqual(await Promise.all(verdicts), [true, true, true]);
});

test('a stop fails the health check, asks systemd for time, and waits for the running push', async () => {
  const headers = { 'content-type': 'application/x-git-receive-pack-request' };
  const push = request(`${repoUrl}/git-receive-pack`, { method: 'POST', headers }).on('error', () => {});
  const command = `${'0'.repeat(40)} ${'1'.repeat(40)} refs/heads/slow\0report-status`;
  push.write(`${(command.length + 4).toString(16).padStart(4, '0')}${command}0000PACK`);
  await until(async () => (await metric('faliro_pushes_running')) === 1, 'the push');

  const stopped = daemon.stop();
  assert.deepEqual(await healthWith(503), {
    code: 503,
    status: 'draining',
    checks: { store: 'ok', repositories: 'ok' },
  });
  await until(() => systemd.heard().includes('EXTEND_TIMEOUT_USEC=390000000'), 'the extension');
  assert.ok(systemd.heard().includes('STOPPING=1'));
  assert.equal(await metric('faliro_draining'), 1);
  push.destroy();
  await until(async () => (await metric('faliro_pushes_total{outcome="cancelled"}')) === 1, 'its end');
  assert.equal(await stopped, 0);
});
