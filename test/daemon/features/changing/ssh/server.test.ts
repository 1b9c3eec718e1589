import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { describe, test } from 'node:test';
import ssh2 from 'ssh2';
import { admin, startDaemon } from '../../../../support/daemon.ts';
import { tempFolder, until } from '../../../../support/fixtures.ts';
import { refused } from '../../../../support/refusal.ts';
import { run } from '../../../../support/run.ts';
import { makeKey } from '../../../../support/ssh.ts';
import { assertSound, holdAt, localRepo, serverRepo } from '../../../backends/git/support.ts';
import { clientOf, fails, SSH_ON, sshClient } from './support.ts';

const daemon = await startDaemon({ ...SSH_ON, ssh_max_tries: 2, ssh_max_unauthenticated: 6 });
const DENIED = /Permission denied \(publickey\)/;

describe('keys', () => {
  test('a key has the fingerprint that ssh-keygen shows, and belongs to one account', async () => {
    const [ada, bob] = [await daemon.createUser('ada'), await daemon.createUser('bob')];
    const { file, publicKey } = await makeKey(tempFolder(), 'ada');
    const key = await daemon.rpc('user.addSshKey', { publicKey }, ada);
    assert.equal(key.fingerprint, (await run('ssh-keygen', ['-lf', file])).stdout.split(' ')[1]);
    assert.equal(key.description, 'ada@laptop');
    await refused(daemon.rpc('user.addSshKey', { publicKey }, ada), 'conflict', /this account already/);
    await refused(daemon.rpc('user.addSshKey', { publicKey }, bob), 'conflict', /another account already/);
    await refused(daemon.rpc('user.removeSshKey', { id: key.id }, bob), 'not_found');
    const privateKey = readFileSync(file, 'utf8');
    await refused(
      daemon.rpc('user.addSshKey', { publicKey: privateKey }, bob),
      'invalid_input',
      /private key/,
    );

    await daemon.rpc('user.delete', { user: ada.id });
    await daemon.rpc('user.addSshKey', { publicKey }, bob);
  });
});

describe('signing in', () => {
  test('each type of key is greeted, and its use is noted', async () => {
    const user = await daemon.createUser('carl');
    for (const type of ['ed25519', 'ecdsa -b256', 'ecdsa -b384', 'ecdsa -b521', 'rsa -b2048']) {
      const { ssh } = await sshClient(daemon, user, ...type.split(' '));
      assert.match((await ssh()).stdout, /^Hello carl, .* no shell/, type);
      if (type.startsWith('rsa'))
        await fails(ssh('', { more: ['-oPubkeyAcceptedKeyTypes=ssh-rsa'] }), DENIED);
    }
    const allSeen = async () =>
      (await daemon.rpc('user.listSshKeys', {}, user)).every((key) => key.lastSeenAt);
    await until(allSeen, 'the keys to be seen');
  });

  test('an unknown key, an inactive user, a forbidden address and a removed key are refused', async () => {
    await fails((await sshClient(daemon, null)).ssh(), DENIED);
    const user = await daemon.createUser('dora');
    const { ssh, record } = await sshClient(daemon, user);
    await daemon.rpc('user.update', { user: user.id, active: false });
    await fails(ssh(), DENIED);
    await daemon.rpc('user.update', { user: user.id, active: true });
    await daemon.rpc('user.update', { user: user.id, networks: ['192.0.2.0/24'] });
    await fails(ssh(), /abort: user `dora` may not connect from 127\.0\.0\.1/);
    assert.equal((await daemon.rpc('user.listSshKeys', { user: user.id }))[0].lastSeenAt, null);
    await daemon.rpc('user.removeSshKey', { user: user.id, id: record.id });
    await fails(ssh(), DENIED);
  });

  test('a known key with the signature of another is refused', async () => {
    const [owner, stranger] = [await sshClient(daemon), await sshClient(daemon, null)];
    const signInWith = (signer: { file: string }) => {
      const [named, signing]: any[] = [owner, signer].map(({ file }) =>
        ssh2.utils.parseKey(readFileSync(file)),
      );
      const key = Object.assign(named, { sign: (data) => signing.sign(data) });
      const client = new ssh2.Client();
      client.connect({
        host: '127.0.0.1',
        port: owner.port,
        username: 'git',
        authHandler: [{ type: 'publickey', username: 'git', key }],
      });
      return once(client, 'ready').finally(() => client.end());
    };
    await signInWith(owner);
    await assert.rejects(signInWith(stranger), /authentication methods failed/);
  });

  test('a client may offer only so many keys', async () => {
    const { ssh } = await sshClient(daemon, null);
    const folder = tempFolder();
    const keys = await Promise.all(['a', 'b', 'c', 'd'].map((name) => makeKey(folder, name)));
    await daemon.rpc('user.addSshKey', { publicKey: keys[0]!.publicKey });
    const offering = (...files: string[]) => ssh('', { more: files.map((name) => `-i${name}`) });
    assert.equal((await offering(keys[1]!.file, keys[0]!.file)).code, 0);
    await fails(offering(...keys.map((key) => key.file).toReversed()), /Connection (closed|reset)/);
  });

  test('one address may hold half the places of clients that have not signed in', async () => {
    const { ssh, port } = await sshClient(daemon);
    const silent = [1, 2, 3].map(() => connect(port, '127.0.0.1'));
    await Promise.all(silent.map((socket) => once(socket, 'data')));
    await fails(ssh(), /Connection (closed|reset)/);
    for (const socket of silent) socket.destroy();
    await until(async () => (await ssh()).code === 0, 'a free place');
  });
});

test('nothing but git and hg is served', async () => {
  const { ssh, port } = await sshClient(daemon);
  const { name } = await serverRepo(daemon);
  const lines = [
    'ls',
    `git-upload-pack '${name}'; ls`,
    `git-upload-pack --strict ${name}`,
    `git-upload-archive ${name}`,
    `hg -R ${name} serve --stdio --debug`,
    `hg init ${name}`,
  ];
  for (const line of lines) await fails(ssh(line), /^abort: this server only clones, pulls and pushes/);
  await fails(ssh(`git-upload-pack '../repos/${name}'`), /^abort: Access to '\.\.\/repos\/\w+' denied/);
  await fails(ssh(`hg -R ${name} serve --stdio`), /is a Git repository/);
  await fails(ssh('sftp', { more: ['-s'] }), /subsystem request failed/);
  await fails(ssh('', { more: ['-tt'] }), /PTY allocation request failed/);
  await fails(ssh('', { more: [`-W127.0.0.1:${port}`] }), /administratively prohibited/);
  await fails(
    ssh('', { more: [`-R0:127.0.0.1:${port}`, '-oExitOnForwardFailure=yes'] }),
    /forwarding failed/,
  );
});

test('a stop lets a running push finish, and the host key outlasts it', async () => {
  const client = await sshClient(daemon);
  const { server } = await daemon.rpc('site.getSsh');
  const [repo, local] = [await serverRepo(daemon), await localRepo()];
  const hook = holdAt(repo.path, 'post-receive');
  const pushing = client.git(local, 'push', client.url(repo.name), 'main');
  await hook.reached();
  const stopping = daemon.stop();
  await until(async () => /refused/.test((await client.ssh()).stderr), 'the port to close');
  hook.release();
  await pushing;
  assert.equal(await stopping, 0);
  assert.deepEqual(
    daemon.log().filter(({ level }) => level === 'error'),
    [],
  );

  const again = await startDaemon(SSH_ON, { dataDir: daemon.dataDir });
  assert.deepEqual((await again.rpc('site.getSsh')).server.hostKeys, server.hostKeys);
  await assertSound(again.repoUrl(repo.name), local);
});

test('a client that knows no Ed25519 finds an ECDSA host key', async () => {
  const daemon = await startDaemon(SSH_ON);
  const { server } = await daemon.rpc('site.getSsh');
  const client = await clientOf({ ...server, hostKeys: server.hostKeys.slice(1) }, daemon, admin, ['ecdsa']);
  const { output } = await client.ssh(undefined, { more: ['-T', '-oHostKeyAlgorithms=ecdsa-sha2-nistp256'] });
  assert.match(output, /Hello admin/);
});
