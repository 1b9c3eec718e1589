import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, describe, test } from 'node:test';
import { MiB } from '../../../../../schemas/units.ts';
import { startDaemon } from '../../../../support/daemon.ts';
import { seededBytes, tempFolder, until } from '../../../../support/fixtures.ts';
import { attempt, git, hg } from '../../../../support/run.ts';
import { makeKey } from '../../../../support/ssh.ts';
import * as gits from '../../../backends/git/support.ts';
import * as hgs from '../../../backends/hg/support.ts';
import { fails, hgRequest, SSH_ON, sshClient } from './support.ts';

const hostKey = await makeKey(tempFolder(), 'host', 'ecdsa');
const daemon = await startDaemon({ ...SSH_ON, ssh_host_keys: hostKey.file, max_request_body_size: '8MiB' });
const owner = await sshClient(daemon);
const rita = await daemon.createUser('rita');
const reader = await sshClient(daemon, rita);
const typesOf = async (name: string) => (await gits.eventsOf(daemon, name)).map(({ type }) => type);
const lockOf = async (repo: string) => (await daemon.rpc('repo.get', { repo })).lock?.username;
const tipOf = async (repo: string) => (await daemon.rpc('repo.get', { repo })).tip?.id;
const logOf = async (repo: string) =>
  (await daemon.rpc('changeset.list', { repo })).items.map(({ id }) => id);
const listedTipOf = async (repo: string) =>
  (await daemon.rpc('repo.list')).items.find(({ name }) => name === repo).tip.id;

after(() =>
  assert.deepEqual(
    daemon.log().filter(({ level }) => level === 'error'),
    [],
  ),
);

test('the host key of an OpenSSH server can be taken over', async () => {
  const { hostKeys } = (await daemon.rpc('site.getSsh', {}, rita)).server;
  assert.equal(`${hostKeys[0].publicKey} host@laptop\n`, hostKey.publicKey);
});

describe('git', () => {
  let count = 0;
  async function serverRepo(options = {}) {
    const name = `git${++count}`;
    await daemon.createRepo(name, 'git', options);
    return { name, url: owner.url(name), path: daemon.repoPath(name) };
  }

  test('pushes and clones more than a window holds, while keys are renewed', async () => {
    const [{ name, url, path }, local, copy] = [
      await serverRepo(),
      await gits.repoOfSize(5 * MiB),
      tempFolder(),
    ];
    gits.setHook(path, 'post-receive', 'echo "$REMOTE_USER at $REMOTE_ADDR: $GIT_PUSH_OPTION_0"');
    const env = { GIT_SSH_COMMAND: `${owner.env.GIT_SSH_COMMAND} -oRekeyLimit=1M` };
    const pushed = await attempt('git', ['push', '-o', 'hello', url, 'main'], { cwd: local, env });
    assert.match(pushed.output, /remote: admin at 127\.0\.0\.1: hello/);
    assert.equal((await attempt('git', ['clone', '--bare', `${url}.git`, copy], { env })).code, 0);
    await git(copy, 'fsck', '--full');
    assert.equal(await gits.refsOf(copy), await gits.refsOf(local));
    await owner.git(local, 'ls-remote', url);
    assert.deepEqual(await typesOf(name), ['push.finished', 'repo.pulled']);
  });

  for (const version of [0, 2])
    test(`protocol ${version} serves shallow and partial clones, and fetches`, async () => {
      const [{ name, url }, local, copy] = [await serverRepo(), await gits.localRepo(), tempFolder()];
      await gits.commit(local, { 'src/file': 'two\n' });
      await owner.git(local, 'push', url, 'main', 'main:other');
      const protocol = ['-c', `protocol.version=${version}`];
      await owner.git(copy, ...protocol, 'clone', '--depth=1', '--filter=blob:none', url, '.');
      assert.equal(readFileSync(join(copy, 'src/file'), 'utf8'), 'two\n');
      assert.match(await owner.git(copy, 'push', 'origin', 'main'), /up-to-date/);
      await owner.git(copy, 'push', 'origin', ':other');
      const tip = await gits.commit(local, { more: '' });
      await owner.git(local, 'push', url, 'main');
      await owner.git(copy, ...protocol, 'fetch', '--unshallow');
      assert.equal(await git(copy, 'rev-parse', 'origin/main'), tip);
      assert.equal(await git(copy, 'rev-list', '--count', tip), '3');
      assert.match(await git(copy, 'rev-list', '--objects', '--missing=print', tip), /^\?/m);
      assert.equal((await typesOf(name)).filter((type) => type.startsWith('push.')).length, 3);
    });

  test('a library that waits for the reply without closing its side is answered', async () => {
    const [{ name }, local] = [await serverRepo(), await gits.localRepo()];
    const command = `${gits.ZERO} ${await git(local, 'rev-parse', 'main')} refs/heads/main`;
    const session = owner.open(`git-receive-pack '/${name}'`);
    session.child.stdin.write(gits.pushBody([command], await gits.packOf(local, 'main')));
    await session.ended;
    assert.match(session.output, /ok refs\/heads\/main/);
  });

  test('rights, protections and limits refuse with their reason', async () => {
    const [{ name, url, path }, local] = [await serverRepo(), await gits.localRepo()];
    const secret = await serverRepo({ private: true });
    await fails(reader.tryGit(local, 'push', url, 'main'), /^abort: Push access to 'git\d' denied/);
    for (const hidden of [secret.name, 'missing'])
      await fails(
        reader.tryGit(local, 'fetch', reader.url(hidden)),
        new RegExp(`^abort: Access to '${hidden}' denied`),
      );
    const large = await gits.repoOfSize(9 * MiB);
    await gits.inVain(path, () => fails(owner.tryGit(large, 'push', url, 'main'), /max_request_body_size/));
    await owner.git(local, 'push', url, 'main');
    await daemon.rpc('protection.create', { repo: name, pattern: 'main' });
    await git(local, 'commit', '--amend', '-m', 'rewritten');
    await fails(owner.tryGit(local, 'push', '--force', url, 'main'), /protected/);
  });

  test('a clone takes the lock, and the push gives it back', async () => {
    const [{ name, url }, copy] = [await serverRepo({ enableLocking: true }), tempFolder()];
    await owner.git(await gits.localRepo(), 'push', url, 'main');
    await owner.git(copy, 'clone', url, '.');
    await fails(reader.tryGit(copy, 'fetch'), /^abort: Repository `git\d` locked by user `admin`/);
    await gits.commit(copy, { more: '' });
    assert.match(await owner.git(copy, 'push'), /Released lock/);
    assert.equal(await lockOf(name), undefined);
  });

  test('a push that breaks off leaves nothing', async () => {
    const [{ name, path }, local] = [await serverRepo(), await gits.repoOfSize(MiB)];
    const command = `${gits.ZERO} ${await git(local, 'rev-parse', 'main')} refs/heads/main`;
    const body = gits.pushBody([command], await gits.packOf(local, 'main'));
    await gits.inVain(path, async () => {
      const { child } = owner.open(`git-receive-pack '${name}'`);
      child.stdin.write(body.subarray(0, MiB / 2));
      await until(() => gits.isReceiving(path), 'the upload');
      child.kill('SIGKILL');
      await until(async () => (await typesOf(name)).includes('push.failed'), 'the push to fail');
    });
  });

  test('changes made on disk show at once', async () => {
    const [{ name, url, path }, local] = [await serverRepo(), await gits.localRepo()];
    const first = await git(local, 'rev-parse', 'main');
    await git(local, 'push', path, 'main', 'main:team/topic');
    assert.deepEqual([await tipOf(name), await logOf(name)], [first, [first]]);
    const before = await daemon.rpc('repo.get', { repo: name });
    const second = await gits.commit(local, { more: '' });
    await git(local, 'push', path, 'main:team/topic');
    assert.deepEqual([await logOf(name), await listedTipOf(name)], [[second, first], second]);
    assert.ok((await daemon.rpc('repo.get', { repo: name })).changedAt > before.changedAt);
    await git(path, 'branch', '-D', 'team/topic');
    await git(path, 'gc', '--prune=now');
    assert.deepEqual([await logOf(name), await tipOf(name)], [[first], first]);
    assert.equal(await (await fetch(`${daemon.url}/${name}/raw/${first}/src/file`)).text(), 'one\n');
    await owner.git(local, 'push', url, 'main');
    await gits.assertSound(daemon.repoUrl(name), local);
  });
});

describe('hg', () => {
  const serverRepo = async (hgrc = '', options = {}) => {
    const repo = await hgs.serverRepo(daemon, hgrc, options);
    return { ...repo, url: owner.url(repo.name) };
  };
  let local: string;

  test('pushes and clones, with bookmarks, hooks and the journal', async () => {
    const { name, url } = await serverRepo('[hooks]\nchangegroup = echo $HG_URL');
    const copy = tempFolder();
    local = await hgs.localRepo({ large: seededBytes('hg', 3 * MiB) });
    await hg(local, 'bookmark', 'mark');
    assert.match(await owner.hg(local, 'push', '-B', 'mark', url), /remote: remote:ssh:127\.0\.0\.1:admin/);
    await reader.hg(copy, 'clone', url, '.');
    assert.equal(await hgs.history(copy), await hgs.history(local));
    assert.ok(existsSync(join(copy, 'large')));
    assert.deepEqual(await typesOf(name), ['push.finished', 'repo.pulled']);
  });

  test('a reader may not write, not even inside a batch', async () => {
    const { name, url, path } = await serverRepo();
    const before = hgs.contents(path);
    await fails(reader.tryHg(local, 'push', url), /remote: abort: Push access to 'repo\d' denied/);
    const session = (input: string) => reader.ssh(`hg -R ${name} serve --stdio`, { input });
    const batch = (cmds: string) => session(hgRequest('batch', { cmds }, '* 0\n'));
    assert.equal((await batch('heads ;listkeys namespace=bookmarks')).stdout, `42\n${'0'.repeat(40)}\n;`);
    await fails(batch('heads ;pushkey namespace=bookmarks,key=x,old=,new='), /Push access/);
    await fails(batch('batch cmds=heads '), /Push access/);
    await fails(session(hgRequest('debugwireargs', { one: '', two: '' }, '* 0\n')), /Push access/);
    await fails(session('lookup\nkey 999999999\n'), /hg_max_arguments_size/);
    assert.equal((await session('unheard\n')).stdout, '0\n');
    assert.deepEqual(hgs.contents(path), before);
  });

  test('a refusal after the upload gives its reason', async () => {
    const { name, url, path } = await serverRepo('[hooks]\npretxnchangegroup = echo not today; false');
    await fails(owner.tryHg(local, 'push', url), /remote: not today/);
    hgs.configure(path, '[hooks]\npretxnchangegroup = true');
    await daemon.rpc('quota.set', { repo: name, bytes: MiB });
    await fails(owner.tryHg(local, 'push', url), /quota/);
    assert.equal(await tipOf(name), undefined);
  });

  test('rights are checked for each command of a session', async () => {
    const { name } = await serverRepo();
    const client = await sshClient(daemon, rita);
    const session = client.open(`hg -R ${name} serve --stdio`);
    session.child.stdin.write('heads\n');
    await until(() => session.output.startsWith('41\n'), 'the heads');
    await daemon.rpc('user.removeSshKey', { id: client.record.id }, rita);
    session.child.stdin.write('heads\n');
    await session.ended;
    assert.match(session.output, /abort: the SSH key is no longer valid/);
  });

  test('changes made on disk show at once', async () => {
    const { name, path } = await serverRepo();
    const second = await hgs.commit(local, { more: '' });
    assert.equal(await tipOf(name), undefined);
    await hg(local, 'push', path);
    const [, first] = await logOf(name);
    assert.equal(await tipOf(name), second);
    await hg(path, '--config=extensions.strip=', 'strip', '--no-backup', 'tip');
    assert.deepEqual([await logOf(name), await listedTipOf(name)], [[first], first]);
    assert.equal(
      (await owner.ssh(`hg -R ${name} serve --stdio`, { input: 'heads\n' })).stdout,
      `41\n${first}\n`,
    );
  });
});
