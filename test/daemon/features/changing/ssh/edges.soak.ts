import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { MiB } from '../../../../../schemas/units.ts';
import { startDaemon } from '../../../../support/daemon.ts';
import { seededBytes, tempFolder, until } from '../../../../support/fixtures.ts';
import { git, hg } from '../../../../support/run.ts';
import * as gits from '../../../backends/git/support.ts';
import * as hgs from '../../../backends/hg/support.ts';
import { fails, SSH_ON, sshClient } from './support.ts';

const daemon = await startDaemon({ ...SSH_ON, max_request_body_size: '20MiB', push_memory: '32MiB' });
const owner = await sshClient(daemon);
const hasty = await startDaemon({ ...SSH_ON, idle_timeout: '2s', ssh_sign_in_timeout: '3s' });
const lockOf = async (server, repo) => (await server.rpc('repo.get', { repo })).lock?.username;

after(() =>
  assert.deepEqual(
    [...daemon.log(), ...hasty.log()].filter(({ level }) => level === 'error'),
    [],
  ),
);

test('hg: bundle 1, stream clones, pulls and incoming', async () => {
  const url = owner.url((await hgs.serverRepo(daemon)).name);
  const local = await hgs.localRepo();
  await hg(local, 'bookmark', 'mark');
  assert.match(await owner.hg(local, hgs.BUNDLE_1, 'push', '-B', 'mark', url), /remote: added 1 changesets/);
  const copies = [tempFolder(), tempFolder(), tempFolder()];
  await owner.hg(copies[0]!, hgs.BUNDLE_1, 'clone', url, '.');
  await owner.hg(copies[1]!, 'clone', '--stream', url, '.');
  await owner.hg(copies[2]!, hgs.BUNDLE_1, 'clone', '--stream', url, '.');
  await hgs.commit(local, { more: '' });
  await owner.hg(local, 'push', url);
  for (const copy of copies) {
    assert.match(await owner.hg(copy, 'incoming'), /changeset: +1:/);
    await owner.hg(copy, 'pull');
    await hg(copy, 'verify');
    assert.equal(await hgs.history(copy), await hgs.history(local));
  }
});

test('hg: largefiles', async () => {
  const url = owner.url((await hgs.serverRepo(daemon)).name);
  const [local, copy, bytes] = [await hgs.localRepo(), tempFolder(), seededBytes('large', 3 * MiB)];
  const options = () => ['--config=extensions.largefiles=', `--config=largefiles.usercache=${tempFolder()}`];
  writeFileSync(join(local, 'large'), bytes);
  await hg(local, ...options(), 'add', '--large', 'large');
  await hg(local, ...options(), 'commit', '-m', 'large');
  await owner.hg(local, ...options(), 'push', url);
  await owner.hg(copy, ...options(), 'clone', url, '.');
  assert.ok(readFileSync(join(copy, 'large')).equals(bytes));
});

test('hg: a limit that is passed during the upload is named, in both formats', async () => {
  const url = owner.url((await hgs.serverRepo(daemon)).name);
  const local = await hgs.localRepo({ large: seededBytes('over', 30 * MiB) });
  await fails(owner.tryHg(local, 'push', url), /remote: .*max_request_body_size/);
  await fails(owner.tryHg(local, hgs.BUNDLE_1, 'push', url), /remote: .*max_request_body_size/);
});

test('hg: a clone takes the lock, and the push gives it back', async () => {
  const { name } = await hgs.serverRepo(daemon, '', { enableLocking: true });
  const copy = tempFolder();
  await owner.hg(await hgs.localRepo(), 'push', owner.url(name));
  await owner.hg(copy, 'clone', owner.url(name), '.');
  await fails(owner.tryHg(copy, 'pull'), /remote: abort: Repository `\w+` locked by user `admin`/);
  await hgs.commit(copy, { more: '' });
  assert.match(await owner.hg(copy, 'push'), /Released lock/);
  assert.equal(await lockOf(daemon, name), undefined);
});

test('git: pushes that share a connection queue for memory', async () => {
  const local = await gits.repoOfSize(10 * MiB);
  const shared = `${owner.env.GIT_SSH_COMMAND} -oControlMaster=auto -oControlPersist=3 -oControlPath=${tempFolder()}/s`;
  const names = ['a', 'b', 'c', 'd'];
  for (const name of names) await daemon.createRepo(name, 'git');
  const over = (...args: string[]) => git(local, '-c', `core.sshCommand=${shared} -E/dev/null`, ...args);
  await over('ls-remote', owner.url('a'));
  await Promise.all(names.map((name) => over('push', owner.url(name), 'main')));
  for (const name of names) await gits.assertSound(daemon.repoUrl(name), local);
});

test('git: SHA-256, and the old name of a repository', async () => {
  await daemon.createRepo('old', 'git', { objectFormat: 'sha256' });
  await daemon.rpc('repo.rename', { repo: 'old', name: 'new' });
  const local = tempFolder();
  await git(local, 'init', '--object-format=sha256', '--initial-branch=main');
  await gits.commit(local, { file: '' });
  assert.match(await owner.git(local, 'push', owner.url('old'), 'main'), /the repository is now `new`/);
  await owner.git(tempFolder(), 'clone', owner.url('new'), '.');
});

test('silent clients are dropped, but a slow hook is no silence', async () => {
  const client = await sshClient(hasty);
  await once(connect(client.port, '127.0.0.1').resume(), 'close');
  await fails(client.ssh('', { more: ['-N'] }), /closed|reset/);
  await hasty.createRepo('slow', 'git');
  const session = client.open('git-receive-pack slow');
  await session.ended;
  assert.match(session.output, /idle_timeout/);
  gits.setHook(hasty.repoPath('slow'), 'pre-receive', 'sleep 5');
  await client.git(await gits.localRepo(), 'push', client.url('slow'), 'main');
});

test('a clone that stops reading is dropped, and does not keep the lock', async () => {
  const client = await sshClient(hasty);
  const local = await gits.repoOfSize(10 * MiB);
  await git(local, 'push', await hasty.createRepo('locking', 'git', { enableLocking: true }), 'main');
  const { child } = client.open('git-upload-pack locking');
  child.stdout.pause();
  child.stdin.write(
    `${gits.pkt(`want ${await git(local, 'rev-parse', 'main')}\n`)}0000${gits.pkt('done\n')}`,
  );
  const isReleased = async () =>
    (await gits.eventsOf(hasty, 'locking')).some(({ data }) => data.cause === 'brokenPull');
  await until(isReleased, 'the lock to be given up');
  assert.equal(await lockOf(hasty, 'locking'), undefined);
});

test('bad settings stop the start, and are named', async () => {
  await assert.rejects(
    startDaemon({ ...SSH_ON, ssh_host_keys: `${owner.file}.pub` }),
    /ssh_host_keys: .* no private key/,
  );
  await assert.rejects(startDaemon({ ...SSH_ON, ssh_ciphers: 'rot13' }), /ssh_ciphers: .*rot13/);
  await assert.rejects(startDaemon({ ...SSH_ON, ssh_port: owner.port }), /EADDRINUSE.*ssh_port/);
});
