import assert from 'node:assert/strict';
import { test } from 'node:test';
import { apiMethods } from '../../../../daemon/compat/kallithea/methods/index.ts';
import { admin, startDaemon } from '../../../support/daemon.ts';
import { placeHistory } from '../../model/access/scenes.ts';
import { withLightRpc } from '../../model/access/wire.ts';
import { apiOf } from './support.ts';

/** What each method needs, stated apart from its declaration. */
const NEEDS = {
  test: 'admin',
  get_server_info: 'admin',
  get_ip: 'admin',
  rescan_repos: 'admin',
  get_user: 'self',
  get_users: 'admin',
  create_user: 'admin',
  update_user: 'admin',
  delete_user: 'admin',
  get_user_group: 'userGroup:read',
  get_user_groups: 'key',
  create_user_group: 'right:createUserGroup',
  update_user_group: 'userGroup:admin',
  delete_user_group: 'userGroup:admin',
  add_user_to_user_group: 'userGroup:admin',
  remove_user_from_user_group: 'userGroup:admin',
  get_repo: 'repo:read',
  get_repos: 'key',
  get_repo_nodes: 'repo:read',
  get_changesets: 'repo:read',
  get_changeset: 'repo:read',
  create_repo: 'right:createRepo noOwner',
  update_repo: 'repo:admin noOwner',
  fork_repo: 'right:fork repo:read right:createRepo noOwner',
  delete_repo: 'repo:admin',
  pull: 'admin',
  invalidate_cache: 'repo:write',
  lock: 'repo:write self',
  get_locks: 'self',
  get_repo_group: 'admin',
  get_repo_groups: 'admin',
  create_repo_group: 'admin',
  update_repo_group: 'admin',
  delete_repo_group: 'admin',
  grant_user_permission: 'admin',
  revoke_user_permission: 'admin',
  grant_user_group_permission: 'repo:admin userGroup:read',
  revoke_user_group_permission: 'repo:admin userGroup:read',
  grant_user_permission_to_repo_group: 'repoGroup:admin',
  revoke_user_permission_from_repo_group: 'repoGroup:admin',
  grant_user_group_permission_to_repo_group: 'repoGroup:admin userGroup:read',
  revoke_user_group_permission_from_repo_group: 'repoGroup:admin userGroup:read',
  get_gists: 'self',
};
/** Who may use these depends on whose gist or pull request it is; the tests of those subjects try that. */
const BY_OWNERSHIP = [
  'get_gist',
  'create_gist',
  'delete_gist',
  'get_pullrequest',
  'comment_pullrequest',
  'edit_reviewers',
];
const LEVELS = ['none', 'read', 'write', 'admin'];
const KINDS = ['repo', 'repoGroup', 'userGroup'];
const REFUSAL =
  /does not exist|Access denied|no permission|only administrators|Only Kallithea admin|not the same as your/;

const daemon = withLightRpc(await startDaemon());
const api = apiOf(daemon);
await daemon.rpc('defaults.update', {
  ...Object.fromEntries(KINDS.map((kind) => [`${kind}Level`, 'none'])),
  rights: { createRepo: false, fork: false, createUserGroup: false },
});
const caller = await daemon.createUser('caller');
const other = await daemon.createUser('other');
const { key: extraKey } = await daemon.rpc('user.addApiKey', { user: 'caller' });
await daemon.createRepo('upstream', 'git');

/** Makes the objects that a method works on, and returns arguments with which it can succeed. */
async function prepare({ name, required = {} }) {
  const target = `target-of-${name}`;
  const args: any = {
    args: 1,
    revision: 'tip',
    raw_id: 'tip',
    root_path: '/',
    userid: name === 'delete_user' ? (await daemon.createUser('doomed')).username : 'other',
    username: 'newcomer',
    email: 'newcomer@example.com',
    repoid: target,
    repogroupid: `${target}-group`,
    usergroupid: target,
    perm: 'repogroupid' in required ? 'group.read' : 'repository.read',
    ...Object.fromEntries(['group_name', 'repo_name', 'fork_name'].map((arg) => [arg, `made-by-${name}`])),
  };
  const objects: any = {};
  if ('repoid' in required) objects.repo = await daemon.rpc('repo.create', { name: target, type: 'git' });
  if (/nodes|changeset/.test(name)) placeHistory(daemon.repoPath(target));
  if (name === 'pull') await daemon.rpc('repo.update', { repo: target, forkOf: 'upstream' });
  if ('repogroupid' in required)
    objects.repoGroup = await daemon.rpc('repoGroup.create', { name: args.repogroupid });
  if ('usergroupid' in required) {
    objects.userGroup = await daemon.rpc('userGroup.create', { name: target });
    await daemon.rpc('userGroup.addMember', { userGroup: target, user: 'admin' });
  }
  return { objects, args: Object.fromEntries(Object.keys(required).map((arg) => [arg, args[arg]])) };
}

/** Gives the caller every right and admin on every object, but falls one step short of `lacking`. */
async function equip(objects, lacking: string) {
  const [kind, detail] = lacking.split(':');
  const rights = {
    createRepo: true,
    fork: true,
    createUserGroup: true,
    ...(kind === 'right' && { [detail]: false }),
  };
  await daemon.rpc('user.update', { user: 'caller', rights });
  for (const [each, { id }] of Object.entries<any>(objects)) {
    const level = each === kind ? LEVELS[LEVELS.indexOf(detail) - 1] : 'admin';
    await daemon.rpc(`${each}.grant`, { [each]: id, user: 'caller', level });
  }
}

/** Gives the caller what is needed, and no more. */
async function equipBarely(objects, needs: string[]) {
  const details = (kind) =>
    needs.filter((need) => need.startsWith(`${kind}:`)).map((need) => need.split(':')[1]);
  const rights = Object.fromEntries(details('right').map((right) => [right, true]));
  await daemon.rpc('user.update', { user: 'caller', rights });
  for (const [kind, { id }] of Object.entries<any>(objects))
    await daemon.rpc(`${kind}.grant`, { [kind]: id, user: 'caller', level: details(kind)[0] ?? null });
}

const lastChange = async () => (await daemon.rpc('journal.list', { limit: 1 })).items;

function assertNoSecret(reply, allowed: string[]) {
  const secrets = [admin, caller, other].flatMap(({ key, password }) => [key, password]);
  const found = [...secrets, extraKey, '$argon2'].filter((secret) => JSON.stringify(reply).includes(secret));
  assert.deepEqual(found, allowed);
  if (allowed.length === 0)
    assert.doesNotMatch(JSON.stringify(reply), /"(api_key|password\w*|digest|sealed)"/);
}

test('every method is listed here', () => {
  assert.deepEqual(
    apiMethods.map(({ name }) => name).sort(),
    [...Object.keys(NEEDS), ...BY_OWNERSHIP].sort(),
  );
});

test('gists and pull requests need a key too', async () => {
  for (const name of BY_OWNERSHIP) assert.equal(await api.error(name, {}, { key: '' }), 'Invalid API key');
});

for (const method of apiMethods.filter(({ name }) => !BY_OWNERSHIP.includes(name))) {
  const { name } = method;
  test(`${name} needs ${NEEDS[name]}, and returns no secret`, async () => {
    const needs: string[] = NEEDS[name].split(' ');
    const { objects, args } = await prepare(method);
    assert.equal(await api.error(name, args, { key: '' }), 'Invalid API key');

    for (const need of needs.filter((each) => each !== 'key')) {
      await equip(objects, need);
      const overreach = { self: { userid: 'other' }, noOwner: { owner: 'other' } }[need];
      const before = await lastChange();
      assert.match(await api.error(name, { ...args, ...overreach }, caller), REFUSAL, need);
      assert.deepEqual(await lastChange(), before);
    }

    await equipBarely(objects, needs);
    const reply = await api.result(name, args, needs.includes('admin') ? admin : caller);
    const keys = { get_user: [caller.key], get_users: [admin.key, caller.key, other.key] };
    assertNoSecret(reply, keys[name] ?? []);
  });
}

test('an administrator gets no secret from the methods that are open to others', async () => {
  assertNoSecret(await api.result('get_repo', { repoid: 'target-of-get_repo' }), []);
  assertNoSecret(await api.result('get_user_groups'), []);
  assertNoSecret(await api.result('get_user', { userid: 'other' }), [other.key]);
});
