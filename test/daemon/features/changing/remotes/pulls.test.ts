import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';
import { until } from '../../../../support/fixtures.ts';
import { attempt, git, hg, run, tryHg } from '../../../../support/run.ts';
import {
  assertNoLeftovers,
  eventsOf,
  serveHttp,
  serveProgram,
  tipOf,
  verify,
  workingCopy,
} from './support.ts';

const [daemon, far] = await Promise.all([
  startDaemon({ outbound_allow: '127.0.0.1', remote_min_interval: '1s', log_level: 'debug' }),
  startDaemon(),
]);
const { rpc } = daemon;
const reader = { username: 'far-reader', password: 'p@ss/w:rd#7431' };
await far.createUser(reader.username, { password: reader.password });
const ann = await daemon.createUser('ann');

async function farRepo(name: string, type: string) {
  const copy = await workingCopy(type, await far.createRepo(name, type, { private: true }));
  await far.rpc('repo.grant', { repo: name, user: reader.username, level: 'read' });
  return {
    ...copy,
    first: await copy.commit('one'),
    url: far.repoUrl(name, reader),
    plainUrl: far.repoUrl(name, null),
  };
}
const assertSameRefs = async (repo: string) =>
  assert.deepEqual(await rpc('repo.listRefs', { repo }), await far.rpc('repo.listRefs', { repo }));

for (const type of ['git', 'hg']) {
  test(`${type}: imports with a password, then pulls branches, tags and bookmarks`, async () => {
    const source = await farRepo(type, type);
    const { repo } = await rpc('repo.import', { name: type, type, url: source.url }, ann);
    assert.equal(repo.tip.id, source.first);
    const remote = {
      url: source.plainUrl,
      hasCredentials: true,
      ssh: null,
      every: null,
      force: false,
      prune: false,
      nextPullAt: null,
    };
    assert.deepEqual(await rpc('repo.getRemote', { repo: type }), { ...remote, lastPull: null });

    if (type === 'git') {
      await git(source.dir, 'tag', '-am', 'first', 'v1');
      await git(source.dir, 'push', '-q', '--tags');
      await git(source.dir, 'checkout', '-qb', 'topic');
    } else {
      await hg(source.dir, 'bookmark', '-i', 'my märk');
      await tryHg(source.dir, 'push', '-B', 'my märk', far.repoUrl(type));
      await hg(source.dir, 'branch', 'topic');
    }
    await source.commit('two');
    assert.equal((await rpc('repo.pull', { repo: type }, ann)).changed, true);
    assert.equal((await rpc('repo.pull', { repo: type }, ann)).changed, false);
    await assertSameRefs(type);
    await verify(type, daemon.repoPath(type));
    assert.equal((await eventsOf(daemon, type, 'push.finished'))[0].actor.username, 'ann');
    assert.deepEqual((await eventsOf(daemon, type, 'remote.pulled'))[1].data, {
      url: source.plainUrl,
      scheduled: false,
      changed: true,
    });
    assertNoLeftovers(daemon);
  });

  test(`${type}: a failed import says why and gives its name up`, async () => {
    const attemptImport = (url: string) => rpc('repo.import', { name: 'failed', type, url });
    await assert.rejects(attemptImport(far.repoUrl(type, null)), /asks for a user name and password/);
    const wrong = far.repoUrl(type, { ...reader, password: 'wrong' });
    await assert.rejects(attemptImport(wrong), {
      code: 'remote_failed',
      message: /refused the user name or password/,
    });
    await assert.rejects(attemptImport(far.repoUrl('absent', reader)), /not found|404/);
    await assert.rejects(rpc('repo.get', { repo: 'failed' }), { code: 'not_found' });
    assertNoLeftovers(daemon);
  });

  test(`${type}: follows a remote that has moved`, async () => {
    await far.rpc('repo.rename', { repo: type, name: `moved/${type}` });
    assert.equal((await rpc('repo.pull', { repo: type })).changed, false);
  });

  test(`${type}: a hook of the repository can refuse a pull`, async () => {
    const source = await farRepo(`${type}-hooked`, type);
    await rpc('repo.create', { name: `${type}-hooked`, type });
    const path = daemon.repoPath(`${type}-hooked`);
    if (type === 'git') writeFileSync(`${path}/hooks/pre-receive`, '#!/bin/sh\nexit 1\n', { mode: 0o755 });
    else writeFileSync(`${path}/.hg/hgrc`, '[hooks]\npretxnchangegroup = false\n');
    await assert.rejects(rpc('repo.pull', { repo: `${type}-hooked`, url: source.url }), /hook/);
    assert.equal(await tipOf(daemon, `${type}-hooked`), undefined);
  });
}

test('the schedule pulls, waits for a lock, and keeps quiet pulls out of the journal', async () => {
  const source = await farRepo('mirror', 'git');
  const repo = 'mirror';
  await rpc('repo.create', { name: repo, type: 'git', owner: 'ann' });
  await rpc('repo.lock', { repo }, ann);
  await rpc('repo.setRemote', { repo, url: source.url });
  await assert.rejects(rpc('repo.pull', { repo }), { code: 'locked', message: /ann/ });

  await rpc('repo.setRemote', { repo, every: '1s' });
  const lastPull = async (as?) => (await rpc('repo.getRemote', { repo }, as)).lastPull;
  assert.match((await until(lastPull, 'a pull')).error, /locked by user `ann`/);
  assert.equal((await lastPull(null)).error, null);
  await rpc('repo.unlock', { repo }, ann);
  const { at } = await until(async () => (await lastPull()).succeeded && lastPull(), 'a good pull');
  await assertSameRefs(repo);
  await until(async () => (await lastPull()).at > at, 'another pull');
  assert.equal((await rpc('repo.setRemote', { repo, every: null })).nextPullAt, null);
  assert.equal((await eventsOf(daemon, repo, 'remote.pulled')).length, 1);
  assert.equal((await eventsOf(daemon, repo, 'remote.pullFailed')).length, 1);
});

test('stored credentials stay with their URL', async () => {
  const repo = 'settings';
  await rpc('repo.create', { name: repo, type: 'git' });
  const set = (params) => rpc('repo.setRemote', { repo, ...params });
  await assert.rejects(set({ every: '1h' }), { field: 'url' });
  const { url } = await set({ url: far.repoUrl('one', reader) });
  assert.equal((await set({ url })).hasCredentials, true);
  assert.equal((await set({ url: far.repoUrl('two', null) })).hasCredentials, false);
  await set({ url: far.repoUrl('one', reader) });
  assert.equal((await set({ forgetCredentials: true })).hasCredentials, false);
  for (const every of ['soon', '0', '400d']) await assert.rejects(set({ every }), { field: 'every' });
  await assert.rejects(set({ url: 'svn://127.0.0.1/x' }), /must start with one of http/);
  assert.equal(await set({ url: null }), null);
});

test('git: imports over git://, with odd old commits but without a tree that holds .git', async () => {
  const source = await farRepo('odd', 'git');
  const make = async (type: string, input: string | Buffer) =>
    (
      await run('git', ['hash-object', '-w', '--literally', '--stdin', '-t', type], {
        cwd: source.dir,
        input,
      })
    ).stdout.trim();
  const commit = (tree: string) =>
    make('commit', `tree ${tree}\nauthor A <a@b> 01 +99999\ncommitter A a@b 1 +0000\n\nodd\n`);
  await git(source.dir, 'branch', 'odd', await commit(await make('tree', '')));
  const url = `git://${await serveProgram('git', ['daemon', '--inetd', '--export-all', `--base-path=${source.dir}`])}/.git`;
  assert.equal((await rpc('repo.import', { name: 'odd', url })).repo.type, 'git');
  assert.equal((await rpc('repo.listRefs', { repo: 'odd' })).branches.length, 2);

  const entry = Buffer.concat([Buffer.from('100644 .git\0'), Buffer.from(await make('blob', 'x'), 'hex')]);
  await git(source.dir, 'branch', 'unsafe', await commit(await make('tree', entry)));
  await assert.rejects(rpc('repo.import', { name: 'unsafe', url }), /hasDotgit/);
  await assert.rejects(rpc('repo.pull', { repo: 'odd' }), /hasDotgit/);
});

test('a password is in no error, log, event or file', async () => {
  const echo = await serveHttp((request, response) => {
    const token = request.headers.authorization!.slice('Basic '.length);
    response.writeHead(403, { 'content-type': 'text/plain' }).end(`not for ${token} or ${atob(token)}`);
  });
  const url = echo.replace('//', `//${reader.username}:${encodeURIComponent(reader.password)}@`);
  await assert.rejects(
    rpc('repo.import', { name: 'echo', type: 'git', url }),
    /not for \*\*\* or far-reader:\*\*\*/,
  );

  const secrets = [
    reader.password,
    encodeURIComponent(reader.password),
    btoa(`${reader.username}:${reader.password}`),
  ];
  const told = JSON.stringify([
    await rpc('journal.list', { limit: 1000 }),
    await rpc('job.list'),
    daemon.output,
  ]);
  for (const secret of secrets) assert.ok(!told.includes(secret));
  const found = await attempt('grep', [
    '-rlaF',
    ...secrets.flatMap((secret) => ['-e', secret]),
    daemon.dataDir,
  ]);
  assert.deepEqual([found.code, found.stdout], [1, '']);
});

test("git: a pull by the lock's holder keeps the lock, and cannot force a protected branch", async () => {
  const repo = 'protected';
  const source = await farRepo(repo, 'git');
  await rpc('repo.import', { name: repo, type: 'git', url: source.url, force: true }, ann);
  await rpc('repo.lock', { repo }, ann);
  await rpc('protection.create', { repo, pattern: '*' }, ann);
  const kept = await source.commit('two');
  await rpc('repo.pull', { repo }, ann);
  assert.equal((await rpc('repo.get', { repo })).lock?.username, 'ann');

  await git(source.dir, 'reset', '-q', '--hard', 'HEAD~');
  await source.commit('rewritten');
  await assert.rejects(rpc('repo.pull', { repo }, ann), /not updated: .*protected/);
  assert.equal(await tipOf(daemon, repo), kept);
});
