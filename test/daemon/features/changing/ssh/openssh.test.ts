// A script plays sshd's part here; openssh.current.ts has the real one.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { seededBytes, tempFolder, until } from '../../../../support/fixtures.ts';
import { attempt, run } from '../../../../support/run.ts';
import { makeKey } from '../../../../support/ssh.ts';
import * as gits from '../../../backends/git/support.ts';
import { fails, faliroSsh, securityKey } from './support.ts';

// The forced command must survive both sshd's quotes and the shell's.
const dataDir = join(tempFolder(), `it's a "folder" ${'with a long name '.repeat(5)}`);
const daemon = await startDaemon({ openssh_user: 'code' }, { dataDir });
const askFor = async (publicKey: string, account = 'code') =>
  (await run(faliroSsh, ['keys', dataDir, account, publicKey.split(/\s/)[1]])).stdout;

async function clientOf(username: string, connection = '192.0.2.7 40000 192.0.2.1 22') {
  const { publicKey } = await makeKey(tempFolder(), 'key');
  const record = await daemon.rpc('user.addSshKey', { user: username, publicKey });
  const forced = /^restrict,command="(.*)" ssh-ed25519 \S+\n$/
    .exec(await askFor(publicKey))![1]
    .replaceAll('\\"', '"');
  const script = join(tempFolder(), 'ssh');
  const start = `#!/bin/sh\nfor last; do :; done\nexport SSH_ORIGINAL_COMMAND="$last" SSH_CONNECTION='${connection}'`;
  writeFileSync(script, `${start}\nexec ${forced}\n`, { mode: 0o755 });
  const env = { GIT_SSH: script, GIT_SSH_VARIANT: 'ssh' };
  return {
    publicKey,
    record,
    script,
    git: (cwd: string, ...args: string[]) => attempt('git', args, { cwd, env }),
  };
}

test('a push takes the usual way in, as the owner of the key and from their address', async () => {
  const [client, { name, url }] = [await clientOf('admin'), await gits.serverRepo(daemon)];
  const local = await gits.localRepo({ large: seededBytes('relay', 5_000_000) });
  assert.equal((await client.git(local, 'push', `host:${name}`, 'main')).code, 0);
  await gits.assertSound(url, local);
  const [{ actor, address }] = await gits.eventsOf(daemon, name);
  assert.deepEqual([actor.username, address], ['admin', '192.0.2.7']);
  const copy = tempFolder();
  assert.equal((await client.git(copy, 'clone', `host:${name}`, '.')).code, 0);
  assert.equal(await gits.refsOf(copy), await gits.refsOf(local));
  assert.deepEqual((await daemon.rpc('site.getSsh')).server.user, 'code');
});

test('rights, addresses and the life of a key count as on our own server', async () => {
  await daemon.createUser('reader');
  const [client, { name }, local] = [
    await clientOf('reader'),
    await gits.serverRepo(daemon),
    await gits.localRepo(),
  ];
  const list = (by = client) => by.git(local, 'ls-remote', `host:${name}`);
  await fails(client.git(local, 'push', `host:${name}`, 'main'), /Push access to .* denied/);
  await fails(attempt(client.script, ['id']), /only clones, pulls and pushes/);
  assert.equal((await list()).code, 0);
  for (const connection of ['', 'local 1 local 2'])
    await fails(list(await clientOf('reader', connection)), /SSH_CONNECTION/);
  await daemon.rpc('user.update', { user: 'reader', networks: ['10.0.0.0/8'] });
  await fails(list(), /may not connect from 192\.0\.2\.7/);
  await daemon.rpc('user.removeSshKey', { user: 'reader', id: client.record.id });
  await fails(list(), /no longer valid/);
  assert.equal(await askFor(client.publicKey), '');
});

test('a key opens no other account, and security keys need OpenSSH', async () => {
  const { publicKey } = securityKey();
  await daemon.rpc('user.addSshKey', { publicKey });
  assert.match(await askFor(publicKey), / sk-ssh-ed25519@openssh\.com /);
  assert.equal(await askFor(publicKey, 'root'), '');
  assert.equal(await askFor('type !'), '');
  const without = await startDaemon();
  await assert.rejects(without.rpc('user.addSshKey', { publicKey }), { message: /openssh_user/ });
  await fails(
    attempt(faliroSsh, ['keys', without.dataDir, 'code', 'AAAA']),
    /not running, or its setting openssh_user/,
  );
});

test('a stop lets a running push finish', async () => {
  const [client, { name, path }] = [await clientOf('admin'), await gits.serverRepo(daemon)];
  const hook = gits.holdAt(path, 'pre-receive');
  const pushed = client.git(await gits.localRepo(), 'push', `host:${name}`, 'main');
  await hook.reached();
  const stopped = daemon.stop();
  await until(() => /stopping/.test(daemon.output.stderr), 'the stop to begin');
  hook.release();
  assert.deepEqual([(await pushed).code, await stopped], [0, 0]);
});
