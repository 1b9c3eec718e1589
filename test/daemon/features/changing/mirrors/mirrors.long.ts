import assert from 'node:assert/strict';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { admin, startDaemon } from '../../../../support/daemon.ts';
import { listFiles, seededBytes, tempFolder, until } from '../../../../support/fixtures.ts';
import { largeFileKinds } from '../../../../support/large-files.ts';
import { refused } from '../../../../support/refusal.ts';
import { startRelay } from '../../../../support/relay.ts';
import { git, hg, tryHg } from '../../../../support/run.ts';
import { command } from '../../operating/upkeep/support.ts';
import { assertNoLeftovers, eventsOf } from '../remotes/support.ts';
import { SSH_ON } from '../ssh/support.ts';

const settings = { outbound_allow: '127.0.0.1' };
const far = await startDaemon(SSH_ON);
let daemon = await startDaemon(settings);
const rpc = (method, params?) => daemon.rpc(method, params);
const [one, two] = ['one', 'two'].map((seed) => seededBytes(seed, 1_500_000));
const [gitLfs] = largeFileKinds;

const whenMirror = (repo, isSo) =>
  until(async () => {
    const [mirror] = await rpc('mirror.list', { repo });
    return isSo(mirror) && mirror;
  }, `the mirror of ${repo}`);

async function assertMirrored(repo) {
  const { error } = await whenMirror(repo, ({ state, failures }) => state === 'upToDate' || failures > 0);
  assert.equal(error, null);
  assert.deepEqual(await far.rpc('repo.listRefs', { repo }), await rpc('repo.listRefs', { repo }));
  assert.deepEqual(await far.rpc('upkeep.checkRepo', { repo }), { problems: [], remarks: [] });
}

async function pair(kind, repo) {
  const [url, dir] = [await daemon.createRepo(repo, kind.type), await kind.init()];
  await kind.commit(dir, { 'one.big': one });
  await kind.push(dir, url);
  return {
    url,
    dir,
    mirrorUrl: await far.createRepo(repo, kind.type, { private: true, missingLargeFiles: 'refuse' }),
  };
}

async function overSsh(repo) {
  const url = `ssh://git@127.0.0.1:${(await far.rpc('site.getSsh')).server.port}/${repo}`;
  const { publicKey, hostKey } = await rpc('remote.prepareSsh', { url });
  await far.rpc('user.addSshKey', { user: 'admin', publicKey });
  return { url, hostKey };
}

for (const [at, kind] of largeFileKinds.entries())
  for (const transport of ['HTTP', 'SSH'])
    test(`${kind.name}: a mirror over ${transport} gets each change, with its large files first`, async () => {
      const repo = `${transport}${at}`;
      const { url, dir, mirrorUrl } = await pair(kind, repo);
      await rpc('mirror.create', {
        repo,
        ...(transport === 'SSH' ? await overSsh(repo) : { url: mirrorUrl }),
      });
      await assertMirrored(repo);

      await kind.commit(dir, { 'two.big': two, plain: seededBytes('plain', 3_000_000) }, { branch: 'side' });
      await kind.push(dir, url);
      if (kind.type === 'git') await git(dir, 'push', url, 'HEAD:refs/tags/v1', 'HEAD:refs/heads/gone');
      else await hg(dir, 'bookmark', 'gone').then(() => tryHg(dir, 'push', '-B', 'gone', url));
      await assertMirrored(repo);
      assert.match(JSON.stringify(await far.rpc('repo.listRefs', { repo })), /gone/);
      assert.deepEqual(await kind.read(mirrorUrl, 'side', 'two.big'), two);

      if (kind.type === 'git') await git(dir, 'push', '--force', url, ':gone', 'main:side');
      else await hg(dir, 'bookmark', '-d', 'gone').then(() => tryHg(dir, 'push', '-B', 'gone', url));
      await assertMirrored(repo);
      assert.doesNotMatch(JSON.stringify(await far.rpc('repo.listRefs', { repo })), /gone/);
      assertNoLeftovers(daemon);
    });

test('a mirror that publishes leaves our drafts alone', async () => {
  const kind = largeFileKinds[1];
  const [url, dir] = [await daemon.createRepo('drafts', 'hg', { publishing: false }), await kind.init()];
  await kind.commit(dir, { 'a.txt': 'a' });
  await kind.push(dir, url);
  await rpc('mirror.create', { repo: 'drafts', url: await far.createRepo('drafts', 'hg') });
  await assertMirrored('drafts');
  assert.equal(await hg(daemon.repoPath('drafts'), 'log', '-T{phase}'), 'draft');
  assert.match((await rpc('mirror.list', { repo: 'drafts' }))[0].warning, /our drafts are public there/);
});

test('a failing mirror says why, keeps its password secret, and recovers by itself, also after a kill', async () => {
  const repo = 'failing';
  const { mirrorUrl } = await pair(gitLfs, repo);
  await far.rpc('repo.update', { repo, archived: true });
  const { id } = await rpc('mirror.create', { repo, url: mirrorUrl });
  const failing = await whenMirror(repo, ({ state, failures }) => state === 'failing' && failures > 1);
  assert.match(failing.error, /archived/);
  assert.deepEqual([failing.url, failing.hasCredentials], [far.repoUrl(repo, null), true]);
  await refused(rpc('mirror.create', { repo, url: mirrorUrl }), 'conflict', /already/);

  await daemon.stop('SIGKILL');
  const stored = listFiles(daemon.dataDir).filter((name) => name.endsWith('.mdb'));
  assert.ok(stored.length > 0);
  for (const name of stored) assert.ok(!readFileSync(join(daemon.dataDir, name)).includes(admin.password));
  assert.ok(!daemon.output.stderr.includes(admin.password));
  await far.rpc('repo.update', { repo, archived: false });
  daemon = await startDaemon(settings, { dataDir: daemon.dataDir });
  await whenMirror(repo, ({ state }) => state === 'upToDate');
  await assertMirrored(repo);
  for (const type of ['mirror.failed', 'mirror.recovered'])
    assert.equal((await eventsOf(daemon, repo, type)).length, 1);

  await rpc('mirror.update', { repo, id, forgetCredentials: true });
  assert.match((await whenMirror(repo, ({ error }) => error)).error, /user name and password|401/);
  await rpc('mirror.delete', { repo, id });
  assert.deepEqual(await rpc('mirror.list', { repo }), []);
});

test('pausing cancels a running push, and what was missed follows later', async () => {
  const repo = 'paused';
  const { url, dir, mirrorUrl } = await pair(gitLfs, repo);
  const relay = await startRelay(far);
  const stall = relay.up.stallAfter(200_000);
  const { id } = await rpc('mirror.create', { repo, url: relay.through(mirrorUrl) });
  await stall.reached;
  assert.equal((await rpc('mirror.list', { repo }))[0].state, 'pushing');
  assert.equal((await rpc('mirror.update', { repo, id, enabled: false })).state, 'paused');
  await gitLfs.commit(dir, { 'two.big': two });
  await gitLfs.push(dir, url);
  stall.release();
  await refused(rpc('mirror.sync', { repo, id }), 'conflict', /paused/);
  assert.equal((await far.rpc('repo.get', { repo })).tip, null);
  await rpc('mirror.update', { repo, id, enabled: true });
  await assertMirrored(repo);
});

test('a file that this server lacks is named, and sent once it is here', async () => {
  const repo = 'holed';
  const { mirrorUrl } = await pair(gitLfs, repo);
  await far.rpc('repo.update', { repo, missingLargeFiles: 'warn' });
  const stored = gitLfs.storedAt(daemon.repoPath(repo), gitLfs.hashOf(one));
  rmSync(stored);
  const { id } = await rpc('mirror.create', { repo, url: mirrorUrl });
  assert.match((await whenMirror(repo, ({ state }) => state === 'upToDate')).warning, /`one.big`/);
  writeFileSync(stored, one);
  await rpc('mirror.sync', { repo, id });
  await assertMirrored(repo);
});

test('an empty repository erases no mirror, and the outbound policy holds', async () => {
  const [mirrorUrl, dir] = [await far.createRepo('empty', 'git'), await gitLfs.init()];
  const tip = await gitLfs.commit(dir, { 'a.txt': 'a' });
  await gitLfs.push(dir, mirrorUrl);
  await daemon.createRepo('empty', 'git');
  await rpc('mirror.create', { repo: 'empty', url: mirrorUrl });
  await whenMirror('empty', ({ state }) => state === 'upToDate');
  assert.equal((await far.rpc('repo.get', { repo: 'empty' })).tip.id, tip);
  await refused(
    rpc('mirror.create', { repo: 'empty', url: 'http://127.0.0.2/a.git' }),
    'forbidden',
    /outbound_allow/,
  );
  await refused(
    rpc('mirror.create', { repo: 'empty', url: 'git://127.0.0.1/a.git' }),
    'invalid_input',
    /ssh:\/\//,
  );
});

test('a restore pauses mirrors, so that what came after the backup can be pulled from them', async () => {
  const [repo, backups, dataDir] = ['restored', tempFolder(), tempFolder()];
  const { url, dir, mirrorUrl } = await pair(gitLfs, repo);
  const { id } = await rpc('mirror.create', { repo, url: mirrorUrl });
  assert.equal((await command('backup', backups, '--data', daemon.dataDir)).code, 0);
  const tip = await gitLfs.commit(dir, { 'two.big': two });
  await gitLfs.push(dir, url);
  await assertMirrored(repo);
  await daemon.stop();

  assert.match((await command('restore', backups, '--data', dataDir)).stdout, /Push mirrors are paused/);
  daemon = await startDaemon(settings, { dataDir });
  assert.match(
    (await whenMirror(repo, ({ state }) => state === 'paused')).warning,
    /a restore has paused it/,
  );
  await rpc('repo.pull', { repo, url: mirrorUrl });
  await rpc('mirror.update', { repo, id, enabled: true });
  await assertMirrored(repo);
  assert.deepEqual(await gitLfs.read(daemon.repoUrl(repo), tip, 'two.big'), two);
});
