import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { admin, startDaemon } from '../../../../support/daemon.ts';
import { seededBytes, tempFolder, until } from '../../../../support/fixtures.ts';
import { attempt } from '../../../../support/run.ts';
import { runServer } from '../../../../support/server.ts';
import { makeKey, sshdCommand, sshOptions } from '../../../../support/ssh.ts';
import * as gits from '../../../backends/git/support.ts';
import * as hgs from '../../../backends/hg/support.ts';
import { clientOf, fails, faliroSsh, securityKey, sshStrings } from './support.ts';

const { username: user } = userInfo();
const daemon = await startDaemon({ openssh_user: user });
const hostKey = await makeKey(tempFolder(), 'host');
const pidFile = join(tempFolder(), 'pid');
const { port, program, args } = await sshdCommand({
  PidFile: pidFile,
  HostKey: hostKey.file,
  AuthorizedKeysFile: 'none',
  AuthorizedKeysCommand: `/usr/bin/env ${process.execPath} ${faliroSsh} keys ${daemon.dataDir} %u %k`,
  AuthorizedKeysCommandUser: user,
  AcceptEnv: 'GIT_PROTOCOL',
});
await runServer(program, args, pidFile);
const server = { port, user, hostKeys: [hostKey] };
const client = await clientOf(server, daemon, admin);

test('git and hg push and clone through OpenSSH', async () => {
  const files = { large: seededBytes('openssh', 20_000_000) };
  const [gitRepo, gitLocal, gitCopy] = [
    await gits.serverRepo(daemon),
    await gits.localRepo(files),
    tempFolder(),
  ];
  await client.git(gitLocal, 'push', client.url(gitRepo.name), 'main');
  const env = { ...client.env, GIT_TRACE_PACKET: '1' };
  assert.match(
    (await attempt('git', ['clone', client.url(gitRepo.name), '.'], { cwd: gitCopy, env })).output,
    /< version 2/,
  );
  assert.equal(await gits.refsOf(gitCopy), await gits.refsOf(gitLocal));

  await daemon.createRepo('notes', 'hg');
  const [hgLocal, hgCopy] = [await hgs.localRepo(files), tempFolder()];
  await client.hg(hgLocal, 'push', client.url('notes'));
  await client.hg(hgCopy, 'clone', client.url('notes'), '.');
  assert.equal(await hgs.history(hgCopy), await hgs.history(hgLocal));
  const [{ actor, address }] = await gits.eventsOf(daemon, 'notes');
  assert.deepEqual([actor.username, address], ['admin', '127.0.0.1']);
});

test('there is no shell, no forwarding, and no way in for a stranger', async () => {
  assert.match((await client.ssh(undefined, { more: ['-T'] })).output, /^Hello admin, [^\n]*\n$/);
  await fails(client.ssh('cat /etc/passwd'), /only clones, pulls and pushes/);
  await fails(
    client.ssh(undefined, { more: [`-W${new URL(daemon.url).host}`] }),
    /prohibited|forwarding failed/,
  );
  await fails((await clientOf(server, daemon, null)).ssh(), /Permission denied/);
});

test('a client that leaves in the middle of a push leaves nothing', async () => {
  const { name, path } = await gits.serverRepo(daemon);
  const before = gits.contents(path);
  const local = await gits.repoOfSize(500_000);
  const session = client.open(`git-receive-pack '${name}'`);
  const command = `${gits.ZERO} ${await gits.commit(local, { more: '' })} refs/heads/main`;
  session.child.stdin.write(gits.pushBody([command], await gits.packOf(local, 'main')).subarray(0, 200_000));
  await until(() => gits.isReceiving(path), 'the upload');
  session.child.kill('SIGKILL');
  await until(async () => (await daemon.rpc('push.list')).length === 0, 'the push to end');
  assert.deepEqual(gits.contents(path), before);
});

test('a security key signs in', async () => {
  const key = securityKey();
  await daemon.rpc('user.addSshKey', { publicKey: key.publicKey });
  // The numbers are those of draft-miller-ssh-agent: list the keys, sign, or fail.
  const agent = createServer((socket) =>
    socket
      .on('error', () => {})
      .on('data', (request) => {
        const start = 9 + key.blob.length + 4;
        const message = () => request.subarray(start, start + request.readUInt32BE(start - 4));
        const replies = {
          11: () => [Buffer.of(12, 0, 0, 0, 1), sshStrings(key.blob, '')],
          13: () => [Buffer.of(14), sshStrings(key.signatureOf(message()))],
        };
        socket.write(sshStrings(Buffer.concat(replies[request[4]]?.() ?? [Buffer.of(5)])));
      }),
  );
  const socketPath = join(tempFolder(), 'agent');
  await once(agent.listen(socketPath).unref(), 'listening');
  const options = [
    `-oIdentityAgent=${socketPath}`,
    '-oIdentitiesOnly=no',
    ...sshOptions(`${socketPath}.none`, hostKey.publicKey),
  ];
  assert.match(
    (await attempt('ssh', [...options, '-T', `-p${port}`, `${user}@127.0.0.1`])).output,
    /Hello admin/,
  );
});
