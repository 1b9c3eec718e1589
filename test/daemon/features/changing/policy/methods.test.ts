import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDaemon } from '../../../../support/daemon.ts';

const daemon = await startDaemon();
const { rpc } = daemon;
const [ann, bob, eve] = await Promise.all(['ann', 'bob', 'eve'].map((name) => daemon.createUser(name)));
await daemon.createRepo('app', 'git', { owner: 'ann', private: true });
await daemon.createRepo('other', 'git');
await rpc('repo.grant', { repo: 'app', user: 'bob', level: 'write' });

const repo = 'app';
const names = (page) => page.items.map(({ name }) => name);
const eventTypes = async (prefix) =>
  (await rpc('journal.list')).items
    .map(({ type }) => type)
    .filter((type) => prefix.test(type))
    .reverse();

test("a writer locks and unlocks, and needs force for another's lock", async () => {
  assert.equal((await rpc('repo.lock', { repo }, ann)).lock.username, 'ann');
  await rpc('repo.lock', { repo }, ann);
  const locked = { code: 'locked', message: 'Repository `app` locked by user `ann`' };
  await assert.rejects(rpc('repo.lock', { repo }, bob), locked);
  await assert.rejects(rpc('repo.unlock', { repo }, bob), locked);
  await assert.rejects(rpc('repo.lock', { repo, user: 'ann', force: true }, bob), { code: 'forbidden' });
  await assert.rejects(rpc('repo.lock', { repo: 'other' }, eve), { code: 'forbidden' });

  assert.deepEqual(names(await rpc('lock.list', {}, bob)), ['app']);
  assert.deepEqual(names(await rpc('lock.list', { user: 'bob' }, bob)), []);
  assert.deepEqual(names(await rpc('lock.list', {}, eve)), []);

  assert.equal((await rpc('repo.lock', { repo, force: true }, bob)).lock.username, 'bob');
  assert.equal((await rpc('repo.unlock', { repo }, bob)).lock, null);
  assert.deepEqual(await eventTypes(/lock/), [
    'repo.locked',
    'repo.unlocked',
    'repo.locked',
    'repo.unlocked',
  ]);
});

test('only administrators manage hooks, and the journal keeps no command', async () => {
  const fields = { name: 'lint', trigger: 'beforePush', command: 'lint --token=s3cret' };
  await assert.rejects(rpc('hook.create', { ...fields, repo }, ann), { code: 'forbidden' });
  const { id } = await rpc('hook.create', fields);
  await rpc('hook.create', { ...fields, repo });
  await assert.rejects(rpc('hook.create', fields), { code: 'conflict', field: 'name' });
  await assert.rejects(rpc('hook.update', { id, command: 'python:a.b' }), { field: 'command' });
  await assert.rejects(rpc('hook.update', { id, trigger: 'hgrc' }), { field: 'name' });
  assert.equal((await rpc('hook.update', { id, trigger: 'hgrc', name: 'ci.incoming' })).name, 'incoming.ci');

  assert.deepEqual(names(await rpc('hook.list')), ['incoming.ci', 'lint']);
  assert.deepEqual(names(await rpc('hook.list', { repo })), ['lint']);
  assert.deepEqual(names(await rpc('hook.list', { repo: null })), ['incoming.ci']);
  await rpc('hook.delete', { id });
  await assert.rejects(rpc('hook.delete', { id }), { code: 'not_found' });
  assert.deepEqual(await eventTypes(/^hook/), [
    'hook.created',
    'hook.created',
    'hook.updated',
    'hook.deleted',
  ]);
  assert.doesNotMatch(JSON.stringify(await rpc('journal.list')), /s3cret/);
});

test("a repository's admin manages its protections, and no other's", async () => {
  await assert.rejects(rpc('protection.create', { repo, pattern: 'main' }, bob), { code: 'forbidden' });
  const pushers = { users: ['bob', 'eve'] };
  const { id, ...rule } = await rpc('protection.create', { repo, pattern: 'main', pushers }, ann);
  assert.deepEqual(rule, {
    kind: 'branch',
    pattern: 'main',
    matches: 0,
    allowForce: false,
    allowDelete: false,
    pushers: { users: ['bob', 'eve'], userGroups: [] },
    requirePullRequest: false,
    requiredApprovals: 0,
    requireCodeOwners: false,
    requireResolvedThreads: false,
    requiredChecks: [],
  });
  await assert.rejects(rpc('protection.create', { repo, pattern: 'main' }), { code: 'conflict' });
  await assert.rejects(rpc('protection.create', { repo, pattern: 'refs/heads/x' }), { field: 'pattern' });
  await assert.rejects(rpc('protection.update', { repo, id, pushers: { userGroups: ['nobody'] } }), {
    code: 'not_found',
    field: 'pushers',
  });
  await assert.rejects(rpc('protection.delete', { repo: 'other', id }), { code: 'not_found' });

  await rpc('user.delete', { user: 'eve' });
  const changed = await rpc('protection.update', { repo, id, allowForce: true }, ann);
  assert.deepEqual([changed.allowForce, changed.pushers.users], [true, ['bob']]);
  assert.equal((await rpc('protection.update', { repo, id, pushers: null })).pushers, null);
  await rpc('protection.delete', { repo, id }, ann);
  assert.deepEqual((await rpc('protection.list', { repo }, bob)).items, []);
});

test("a repository's own quota overrides the site's", async () => {
  const limit = async () => (await rpc('quota.get', { repo }, bob)).limitBytes;
  await assert.rejects(rpc('quota.set', { repo, bytes: 0 }, ann), { code: 'forbidden' });
  assert.equal(await limit(), null);
  await rpc('site.updateSettings', { values: { default_repo_quota: '1MiB' } });
  assert.equal(await limit(), 2 ** 20);
  await rpc('quota.set', { repo, bytes: 5000 });
  assert.equal(await limit(), 5000);
  await rpc('quota.set', { repo, bytes: 0 });
  assert.equal(await limit(), null);
  assert.deepEqual(
    (await rpc('quota.list')).items.map((quota) => [quota.repo, quota.ownBytes]),
    [['app', 0]],
  );
  await rpc('quota.set', { repo, bytes: null });
  assert.equal(await limit(), 2 ** 20);
});

test('rules outlast a deletion, and end with a purge', async () => {
  const { id } = await rpc('repo.get', { repo });
  const [hook] = (await rpc('hook.list', { repo })).items;
  await rpc('protection.create', { repo, pattern: '*' });
  await rpc('repo.delete', { repo });
  assert.deepEqual(names(await rpc('hook.list')), []);
  await rpc('repo.restore', { id });
  assert.equal((await rpc('protection.list', { repo })).items.length, 1);
  await rpc('repo.delete', { repo });
  await rpc('repo.purge', { id });
  await assert.rejects(rpc('hook.delete', { id: hook.id }), { code: 'not_found' });
});
