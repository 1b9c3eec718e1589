import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { apiOf } from './support.ts';

const daemon = await startDaemon({ default_repo_type: 'git' }, { env: { TZ: 'Asia/Tokyo' } });
const api = apiOf(daemon);
const alice = await daemon.createUser('alice');
const getRepo = (repoid: string) => api.result('get_repo', { repoid });

test('create_repo makes missing groups for those who may, and returns the repository', async () => {
  const { repo } = await api.result('create_repo', { repo_name: 'a/b/c', enable_locking: true });
  assert.deepEqual([repo.repo_name, repo.repo_type, repo.enable_locking], ['a/b/c', 'git', true]);
  assert.deepEqual((await api.result('get_repo_group', { repogroupid: 'a/b' })).repositories, ['a/b/c']);

  const refusal = (repo_name: string) => api.error('create_repo', { repo_name }, alice);
  assert.equal(await refusal('a/new/x'), 'repo group `a/new` not found');
  assert.equal(await refusal('a/x'), 'no permission to create repo in a');
  await api.result('grant_user_permission_to_repo_group', {
    repogroupid: 'a',
    userid: 'alice',
    perm: 'group.admin',
  });
  await api.result('create_repo', { repo_name: 'a/new/x' }, alice);
});

test('names are case-sensitive, yet two may not differ only in case', async () => {
  await api.result('create_repo', { repo_name: 'cased/Name' });
  assert.equal(
    await api.error('get_repo', { repoid: 'cased/name' }),
    'repository `cased/name` does not exist',
  );
  assert.equal(
    await api.error('get_repo_group', { repogroupid: 'Cased' }),
    'repository group `Cased` does not exist',
  );
  assert.equal(
    await api.error('create_repo', { repo_name: 'cased/name' }),
    'repo `cased/name` already exist',
  );
});

test("times are the server's local time", async () => {
  const { repo } = await api.result('create_repo', { repo_name: 'timed' });
  const { createdAt } = await daemon.rpc('repo.get', { repo: 'timed' });
  assert.equal(Date.parse(`${repo.created_on}+09:00`), createdAt);
  assert.equal(repo.last_changeset.date, '1970-01-01T09:00:00');
});

test('extra fields show while they are switched on', async () => {
  await api.result('create_repo', { repo_name: 'fielded' });
  await daemon.rpc('repo.setField', { repo: 'fielded', key: 'cost', value: '7' });
  assert.equal((await getRepo('fielded')).ex_cost, '7');
  await daemon.rpc('site.updateSettings', { values: { repository_fields: false } });
  assert.ok(!('ex_cost' in (await getRepo('fielded'))));
});

test('an update that fails changes nothing', async () => {
  for (const repo_name of ['steady', 'taken']) await api.result('create_repo', { repo_name });
  const before = await getRepo('steady');
  for (const bad of [
    { landing_rev: 'tip' },
    { owner: 'nobody' },
    { name: 'taken' },
    { clone_uri: 'no-url' },
  ]) {
    const args = { repoid: 'steady', name: 'moved', description: 'new', ...bad };
    assert.match(await api.error('update_repo', args), /^failed to update repo `steady`: ./);
    assert.deepEqual(await getRepo('steady'), before);
  }
});

test('only a rename or a move takes the right to create', async () => {
  const bob = await daemon.createUser('bob');
  await api.result('create_repo', { repo_name: 'bobs', owner: bob.id });
  await api.result('create_repo_group', { group_name: 'closed' });
  await daemon.rpc('user.update', { user: 'bob', rights: { createRepo: false } });
  await daemon.rpc('defaults.update', { rights: { createRepo: false } });
  await api.result('update_repo', { repoid: 'bobs', description: 'mine' }, bob);
  const refusal = (args) => api.error('update_repo', { repoid: 'bobs', ...args }, bob);
  assert.equal(await refusal({ name: 'x' }), 'no permission to create (or move) top level repositories');
  assert.equal(await refusal({ group: 'closed' }), 'no permission to create (or move) repo in closed');
  assert.equal(
    await api.error('create_repo', { repo_name: 'x' }, bob),
    'no permission to create top level repo',
  );
});

test("a nested group may have a top-level group's name, and only an empty group can be deleted", async () => {
  await api.result('create_repo', { repo_name: 'outer/inside' });
  assert.equal(
    await api.error('create_repo_group', { group_name: 'outer' }),
    'repo group `outer` already exist',
  );
  await api.result('create_repo_group', { group_name: 'outer', parent: 'outer' });
  assert.match(await api.error('delete_repo_group', { repogroupid: 'outer' }), /^failed to .* is not empty/);
  await api.result('update_repo_group', { repogroupid: 'outer', enable_locking: true });
  assert.equal((await getRepo('outer/inside')).enable_locking, true);
});

test('a grant on a repository takes only permissions of repositories', async () => {
  await api.result('create_repo', { repo_name: 'granted' });
  const grant = { repoid: 'granted', userid: 'default' };
  assert.equal(
    await api.error('grant_user_permission', { ...grant, perm: 'group.admin' }),
    'permission `group.admin` is invalid, should start with repository.',
  );
  await api.result('grant_user_permission', { ...grant, perm: 'repository.write' });
  const [{ username, permission }] = (await getRepo('granted')).members;
  assert.deepEqual([username, permission], ['default', 'repository.write']);
});
