import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { tempFolder } from '../../../support/fixtures.ts';
import { namesOf, refused } from '../../../support/refusal.ts';
import { git, tryGit } from '../../../support/run.ts';

const daemon = await startDaemon();
const { rpc, repoUrl } = daemon;
const [ann, bob] = [await daemon.createUser('ann'), await daemon.createUser('bob')];
const work = tempFolder();
await git(work, 'init', '-b', 'main');
await git(work, 'commit', '--allow-empty', '-m', 'first');

const levelOn = async (repo, user = 'bob') => (await rpc('repo.explainAccess', { repo, user })).level;
const push = (name, as) => tryGit(work, 'push', repoUrl(name, as), 'main');

async function groupWith(name, user) {
  await rpc('userGroup.create', { name });
  await rpc('userGroup.addMember', { userGroup: name, user });
}

async function changeDefaults(t, changes) {
  const before = await rpc('defaults.get');
  t.after(() => rpc('defaults.update', before));
  await rpc('defaults.update', changes);
}

test('a private repository looks like a missing one', async () => {
  await daemon.createRepo('secret', 'git', { private: true });
  for (const repo of ['secret', 'missing']) {
    await refused(rpc('repo.get', { repo }, bob), 'not_found', /^repository `\w+` does not exist$/);
    await refused(rpc('repo.get', { repo }, null), 'unauthenticated');
    assert.equal((await fetch(`${daemon.url}/${repo}/info/refs?service=git-upload-pack`)).status, 401);
  }
});

test('a group lets its members push while it is active and they are in it', async () => {
  await daemon.createRepo('shared', 'git');
  await groupWith('writers', 'bob');
  assert.match((await push('shared', bob)).output, /`bob` has no write access/);
  await rpc('repo.grant', { repo: 'shared', holderGroup: 'writers', level: 'write' });
  assert.equal((await push('shared', bob)).code, 0);

  await rpc('userGroup.update', { userGroup: 'writers', active: false });
  assert.match((await push('shared', bob)).output, /no write access/);
  await rpc('userGroup.update', { userGroup: 'writers', active: true });
  assert.deepEqual(await rpc('userGroup.removeMember', { userGroup: 'writers', user: 'bob' }), {
    changed: true,
  });
  assert.equal(await levelOn('shared'), 'read');
});

test('an explanation lists every source and marks the one that decides', async (t) => {
  await daemon.createRepo('explained', 'git', { owner: 'ann' });
  await groupWith('hidden', 'bob');
  await rpc('userGroup.grant', { userGroup: 'hidden', user: 'default', level: 'none' });
  await rpc('repo.grant', { repo: 'explained', holderGroup: 'hidden', level: 'write' });
  await rpc('repo.grant', { repo: 'explained', user: 'bob', level: 'none' });
  const explain = (as?) => rpc('repo.explainAccess', { repo: 'explained', user: 'bob' }, as);
  assert.deepEqual(await explain(), {
    level: 'write',
    reasons: [
      { source: 'user', name: null, level: 'none', decisive: false },
      { source: 'userGroup', name: 'hidden', level: 'write', decisive: true },
      { source: 'everyone', name: null, level: 'read', decisive: false },
    ],
  });
  assert.equal((await explain(ann)).reasons[1].name, null);
  await refused(
    rpc('repo.grant', { repo: 'explained', holderGroup: 'hidden', level: 'read' }, ann),
    'not_found',
  );

  await rpc('site.updateSettings', { values: { permission_rule: 'specific' } });
  t.after(() => rpc('site.updateSettings', { values: { permission_rule: 'highest' } }));
  assert.deepEqual(
    (await explain()).reasons.map(({ decisive }) => decisive),
    [true, false, false],
  );
  await refused(rpc('repo.get', { repo: 'explained' }, bob), 'not_found');
});

test('anonymous visitors get what everyone gets, until that is switched off', async (t) => {
  await daemon.createRepo('open', 'git');
  await git(work, 'ls-remote', repoUrl('open', null));
  assert.match((await push('open', null)).output, /could not read Username/);
  await rpc('repo.grant', { repo: 'open', user: 'default', level: 'admin' });
  assert.equal((await push('open', null)).code, 0);
  await refused(rpc('repo.delete', { repo: 'open' }, null), 'unauthenticated');
  await refused(rpc('repo.listGrants', { repo: 'open' }, null), 'unauthenticated');

  await changeDefaults(t, { anonymous: false });
  assert.match((await tryGit(work, 'ls-remote', repoUrl('open', null))).output, /could not read Username/);
  await refused(rpc('repo.list', {}, null), 'unauthenticated');
  assert.equal(await levelOn('open'), 'admin');
});

test('a recursive grant is written once, to the kinds asked for', async () => {
  await daemon.createRepo('tree/sub/deep', 'git');
  await daemon.createRepo('tree/closed', 'git', { private: true });
  const grant = (user, level, recursive) =>
    rpc('repoGroup.grant', { repoGroup: 'tree', user, level, recursive });
  const bobsLevels = async () => [
    (await rpc('repoGroup.explainAccess', { repoGroup: 'tree/sub', user: 'bob' })).level,
    await levelOn('tree/sub/deep'),
    await levelOn('tree/closed'),
  ];
  for (const [user, level, recursive, expected] of [
    ['bob', 'admin', 'none', ['read', 'read', 'none']],
    ['bob', 'write', 'repos', ['read', 'write', 'write']],
    ['bob', 'admin', 'groups', ['admin', 'write', 'write']],
    ['bob', null, 'all', ['read', 'read', 'none']],
    ['default', 'write', 'all', ['write', 'write', 'none']],
  ]) {
    await grant(user, level, recursive);
    assert.deepEqual(await bobsLevels(), expected);
  }
  await daemon.createRepo('tree/later', 'git');
  await daemon.createRepo('tree/copy', 'git', { copyPermissions: true });
  assert.deepEqual([await levelOn('tree/later'), await levelOn('tree/copy')], ['read', 'write']);

  const { items } = await rpc('repo.listJournal', { repo: 'tree/closed', types: ['repo.granted'] });
  assert.deepEqual(
    items.map(({ data }) => [data.name, data.level]),
    [
      ['bob', null],
      ['bob', 'write'],
    ],
  );
});

test('creating takes a right at the top, write in a group, and admin for a subgroup', async (t) => {
  const create = (name) => rpc('repo.create', { name, type: 'git' }, bob);
  await rpc('repoGroup.create', { name: 'team' });
  await refused(create('team/x'), 'forbidden', /in `team`/, { field: 'name' });
  await refused(create('brand-new/x'), 'forbidden');
  await rpc('repoGroup.grant', { repoGroup: 'team', user: 'bob', level: 'write' });
  await changeDefaults(t, { rights: { createRepo: false } });
  assert.equal((await create('TEAM/x')).name, 'team/x');
  await refused(create('team/sub/x'), 'forbidden');
  await refused(rpc('repo.rename', { repo: 'team/x', name: 'x' }, bob), 'forbidden', /top-level/);
  await rpc('repoGroup.grant', { repoGroup: 'team', user: 'bob', level: 'admin' });
  await create('team/sub/x');
  assert.equal((await rpc('repoGroup.get', { repoGroup: 'team/sub' })).owner, 'bob');
  await refused(rpc('repoGroup.rename', { repoGroup: 'team/sub', name: 'sub' }, bob), 'forbidden');

  await refused(create('top'), 'forbidden', /top-level/);
  await groupWith('makers', 'bob');
  await rpc('userGroup.update', { userGroup: 'makers', rights: { createRepo: true } });
  assert.deepEqual(await rpc('user.getRights', {}, bob), {
    createRepo: true,
    fork: true,
    createUserGroup: false,
  });
  await create('top');
});

test('default levels reach new objects, and old ones only when told to', async (t) => {
  await daemon.createRepo('before', 'git');
  await daemon.createRepo('before-private', 'git', { private: true });
  await changeDefaults(t, { repoLevel: 'write' });
  await daemon.createRepo('after', 'git');
  assert.deepEqual([await levelOn('before'), await levelOn('after')], ['read', 'write']);
  await rpc('defaults.update', { overwrite: ['repo'] });
  await rpc('repo.update', { repo: 'before-private', private: false });
  assert.deepEqual([await levelOn('before'), await levelOn('before-private')], ['write', 'none']);
});

test("a user group's maker and its owner manage it, and nobody gives that up by a slip", async () => {
  await rpc('user.update', { user: 'ann', rights: { createUserGroup: true } });
  const userGroup = (await rpc('userGroup.create', { name: 'anns' }, ann)).id;
  await refused(rpc('userGroup.create', { name: 'ANNS' }, ann), 'conflict', /exists/, { field: 'name' });
  await rpc('userGroup.addMember', { userGroup, user: 'bob' }, ann);
  assert.deepEqual(await rpc('userGroup.addMember', { userGroup, user: 'bob' }, ann), { changed: false });
  assert.deepEqual(namesOf(await rpc('userGroup.listMembers', { userGroup }, bob)), ['bob']);
  await rpc('userGroup.update', { userGroup, owner: 'bob' }, ann);
  await rpc('userGroup.addMember', { userGroup, user: 'admin' }, bob);
  await refused(
    rpc('userGroup.grant', { userGroup, user: 'ann', level: null }, ann),
    'conflict',
    /your own admin/,
  );
  await refused(rpc('userGroup.grant', { userGroup, level: 'read' }, ann), 'invalid_input', /either/);

  await daemon.createRepo('unseen', 'git', { private: true });
  await rpc('repo.grant', { repo: 'unseen', holderGroup: userGroup, level: 'read' });
  await refused(rpc('userGroup.delete', { userGroup }, ann), 'conflict', /that you cannot see/);
  const { id } = await rpc('repo.get', { repo: 'unseen' });
  await rpc('repo.delete', { repo: id });
  await rpc('userGroup.delete', { userGroup }, ann);
  await rpc('repo.restore', { id });
  assert.equal((await rpc('repo.listGrants', { repo: id })).length, 1);
  assert.ok(!namesOf({ items: await rpc('user.listGroups', {}, bob) }).includes('anns'));
});
