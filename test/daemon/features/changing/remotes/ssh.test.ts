import assert from 'node:assert/strict';
import { test } from 'node:test';
import { NO_PASSWORD, startDaemon } from '../../../../support/daemon.ts';
import { seededBytes } from '../../../../support/fixtures.ts';
import { largeFileKinds } from '../../../../support/large-files.ts';
import { refused } from '../../../../support/refusal.ts';
import { SSH_ON, sshClient } from '../ssh/support.ts';
import { assertNoLeftovers, tipOf } from './support.ts';

const [far, daemon] = await Promise.all([startDaemon(SSH_ON), startDaemon({ outbound_allow: '127.0.0.1' })]);
const { rpc } = daemon;
const [alice, bob] = [
  await daemon.createUser('alice', NO_PASSWORD),
  await daemon.createUser('bob', NO_PASSWORD),
];
const { port, hostKeys } = (await far.rpc('site.getSsh')).server;
const urlOf = (repo) => `ssh://git@127.0.0.1:${port}/${repo}`;

for (const [at, kind] of largeFileKinds.slice(0, 2).entries())
  test(`${kind.name}: an import and a pull over SSH, with a key that is one user's alone`, async () => {
    const [name, { type }] = [`repo${at}`, kind];
    const [pushUrl, dir] = [await far.createRepo(name, type, { private: true }), await kind.init()];
    await kind.commit(dir, { 'one.big': seededBytes('one', 3_000_000) });
    await kind.push(dir, pushUrl);

    const url = urlOf(name);
    const { publicKey, hostKey } = await rpc('remote.prepareSsh', { url }, alice);
    assert.ok(hostKeys.some(({ fingerprint }) => fingerprint === hostKey));
    await refused(
      rpc('repo.import', { url, hostKey, name, type }, alice),
      'remote_failed',
      /does not let `git` in/,
    );
    await far.rpc('user.addSshKey', { user: 'admin', publicKey });
    await refused(
      rpc('repo.import', { url, hostKey, name, type }, bob),
      'remote_failed',
      /does not let `git` in/,
    );
    await rpc('repo.import', { url, hostKey, name, type }, alice);
    assert.deepEqual((await rpc('repo.getRemote', { repo: name })).ssh, { publicKey, hostKey });

    const tip = await kind.commit(dir, { 'two.big': 'two' });
    await kind.push(dir, pushUrl);
    const other = `SHA256:${'A'.repeat(43)}`;
    await rpc('repo.setRemote', { repo: name, hostKey: other });
    await refused(rpc('repo.pull', { repo: name }), 'remote_failed', /shows the host key .* is pinned/);
    await rpc('repo.setRemote', { repo: name, url, hostKey });
    await rpc('repo.pull', { repo: name });
    assert.equal(await tipOf(daemon, name), tip);
    assert.deepEqual(await rpc('upkeep.checkRepo', { repo: name }), { problems: [], remarks: [] });

    await far.rpc('repo.delete', { repo: name });
    await refused(rpc('repo.pull', { repo: name }), 'remote_failed', /says: .*denied/);
    assertNoLeftovers(daemon);
  });

test("Mercurial's lfs pushes over SSH, with its objects over HTTP", async () => {
  const [kind, client] = [largeFileKinds[2], await sshClient(far)];
  const [url, dir] = [await far.createRepo('lfs', 'hg', { missingLargeFiles: 'refuse' }), await kind.init()];
  await kind.commit(dir, { 'one.big': 'one' });
  await client.hg(dir, 'push', `--config=lfs.url=${url}/.git/info/lfs`, client.url('lfs'));
  assert.equal(String(await kind.read(url, 'default', 'one.big')), 'one');
});

test('an SSH address needs a user, a path and a host key, and falls under the outbound policy', async () => {
  const importFrom = (url) => rpc('repo.import', { url, name: 'never', type: 'git' });
  await refused(importFrom(urlOf('a')), 'invalid_input', /hostKey: is required/);
  await refused(importFrom('ssh://127.0.0.1/a'), 'invalid_input', /ssh:\/\/user@host/);
  await refused(importFrom('ssh://git:secret@127.0.0.1/a'), 'invalid_input', /without a password/);
  await refused(
    importFrom('git@example.com:team/a.git'),
    'invalid_input',
    /ssh:\/\/git@example.com\/team\/a.git/,
  );
  await refused(rpc('remote.prepareSsh', { url: 'ssh://git@127.0.0.2/a' }), 'forbidden', /outbound_allow/);
  await refused(rpc('remote.prepareSsh', { url: `ssh://git@${new URL(far.url).host}/a` }), 'remote_failed');
});
