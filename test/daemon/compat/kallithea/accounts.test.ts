import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { apiOf } from './support.ts';

const daemon = await startDaemon();
const api = apiOf(daemon);
const alice = await daemon.createUser('alice');
const newUser = (username: string, more = {}) => ({ username, email: `${username}@example.com`, ...more });

test('a change is in the journal under the name of its caller', async () => {
  await api.result('create_repo', { repo_name: 'noted', repo_type: 'git' }, alice);
  const [entry] = (await daemon.rpc('journal.list', { limit: 1 })).items;
  assert.deepEqual([entry.type, entry.actor.id, entry.address], ['repo.created', alice.id, '127.0.0.1']);
});

test('words for "no" switch a flag off', async () => {
  await api.result('create_user', newUser('flagged'));
  for (const [value, on] of [
    ['True', true],
    ['false', false],
    [1, true],
    ['0', false],
    ['yes', true],
    [[], false],
  ]) {
    const { user } = await api.result('update_user', { userid: 'flagged', admin: value });
    assert.equal(user.admin, on, JSON.stringify(value));
  }
});

test('a user may name themselves in any way', async () => {
  for (const userid of ['alice', alice.id, String(alice.id), null])
    assert.equal((await api.result('get_user', { userid }, alice)).api_key, alice.key);
  assert.equal(
    await api.error('get_user', { userid: 'nobody' }, alice),
    'userid is not the same as your user',
  );
});

test('names and addresses are checked, and no user is overwritten', async () => {
  assert.equal(await api.error('create_user', newUser('ALICE')), 'user `ALICE` already exist');
  assert.match(await api.error('create_user', newUser('a b')), /^failed to create user `a b`: username: /);
  assert.match(await api.error('create_user', newUser('c', { email: 'c' })), /`c`: email: must be/);
  await daemon.rpc('user.addEmail', { email: 'second@example.com' }, alice);
  assert.equal(await api.error('create_user', newUser('second')), 'email `second@example.com` already exist');
});

test('an empty or null password leaves the old one', async () => {
  for (const password of ['', null]) await api.result('update_user', { userid: 'alice', password });
  await daemon.rpc('user.changePassword', { currentPassword: alice.password, password: 'another' }, alice);
});

test("the manual's spellings work, and only the user and administrators see sign-in details", async () => {
  const { user } = await api.result('create_user', newUser('listed', { ldap_dn: 'uid=listed' }));
  assert.deepEqual([user.ldap_dn, user.extern_type, user.ip_addresses], ['uid=listed', 'ldap', []]);
  const made = await api.result('create_user_group', { group_name: 'team' });
  assert.equal(made.users_group.group_name, 'team');
  await api.result('add_user_user_group', { usersgroupid: 'team', userid: 'listed' });
  const [member] = (await api.result('get_user_group', { usergroupid: 'team' }, alice)).members;
  assert.deepEqual(
    [member.username, member.ldap_dn, member.extern_name, member.ip_addresses],
    ['listed', null, null, null],
  );
  assert.equal(
    await api.error('get_user_group', { usergroupid: 'Team' }),
    'user group `Team` does not exist',
  );
});

test('get_ip gives the range of each network', async () => {
  await api.result('create_user', newUser('remote'));
  await daemon.rpc('user.update', { user: 'remote', networks: ['192.0.2.9/24', '2001:db8::/126'] });
  assert.deepEqual(await api.result('get_ip', { userid: 'remote' }), {
    server_ip_addr: '127.0.0.1',
    ip_addr_server: '127.0.0.1',
    user_ips: [
      { ip_addr: '192.0.2.9/24', ip_range: ['192.0.2.0', '192.0.2.255'] },
      { ip_addr: '2001:db8::/126', ip_range: ['2001:db8::', '2001:db8::3'] },
    ],
  });
});

test('`default` shows the anonymous switch and the rights of everyone, and cannot be edited', async () => {
  await daemon.rpc('defaults.update', { anonymous: false, rights: { fork: false, createUserGroup: true } });
  const { active, api_key, permissions } = await api.result('get_user', { userid: 'default' });
  assert.deepEqual([active, api_key, permissions.repositories], [false, null, { noted: 'repository.read' }]);
  for (const right of ['hg.fork.none', 'hg.usergroup.create.true'])
    assert.ok(permissions.global.includes(right));
  assert.equal(
    await api.error('update_user', { userid: 1, active: true }),
    'editing default user is forbidden',
  );
});

test('a list longer than one slice is whole and in order', async () => {
  const names = Array.from({ length: 230 }, (_, index) => `many${1000 + index}`);
  await Promise.all(names.map((name) => api.result('create_user', newUser(name))));
  const listed = (await api.result('get_users')).map(({ username }) => username);
  assert.deepEqual(
    listed.filter((name) => name.startsWith('many')),
    names,
  );
});

test('last_login is the newest sign-in, and is hidden from other users', async () => {
  const { username, password } = await daemon.createUser('visitor');
  const lastLogin = async () => (await api.result('get_user', { userid: username })).last_login;
  assert.equal(await lastLogin(), null);
  const body = JSON.stringify({
    jsonrpc: '2.0',
    id: 1,
    method: 'session.signIn',
    params: { username, password },
  });
  const headers = { 'content-type': 'application/json', origin: daemon.url };
  await fetch(`${daemon.url}/_admin/rpc`, { method: 'POST', headers, body });
  await api.result('update_user', { userid: username, firstname: 'Later' });
  const [{ time }] = (await daemon.rpc('journal.list', { types: ['user.signedIn'], limit: 1 })).items;
  assert.equal(Date.parse(await lastLogin()), time - (time % 1000));

  await api.result('create_repo', { repo_name: 'visited', repo_type: 'git' }, alice);
  await api.result('grant_user_permission', { repoid: 'visited', userid: username, perm: 'repository.read' });
  const { members } = await api.result('get_repo', { repoid: 'visited' }, alice);
  assert.equal(members.find(({ name }) => name === username).last_login, null);
});
