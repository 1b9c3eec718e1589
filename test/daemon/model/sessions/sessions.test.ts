import assert from 'node:assert/strict';
import { test } from 'node:test';
import { admin, startDaemon } from '../../../support/daemon.ts';
import { openSocket } from '../../../support/socket.ts';

const daemon = await startDaemon();
const CREDENTIALS_ENDED = 1008;

async function post(method: string, params, headers, { url } = daemon) {
  const response = await fetch(`${url}/_admin/rpc`, {
    method: 'POST',
    headers: { 'content-type': 'application/json', ...headers },
    body: JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }),
  });
  return { ...((await response.json()) as any), setCookie: response.headers.get('set-cookie') };
}

async function signIn({ username, password }, { headers = {}, remember = false, site = daemon } = {}) {
  const { setCookie } = await post('session.signIn', { username, password, remember }, headers, site);
  const [cookie, ...flags] = setCookie.split('; ');
  return { cookie, flags };
}

const whoIs = async (cookie: string, site = daemon) =>
  (await post('session.get', {}, { cookie }, site)).result.user?.username;

test('the cookie is hidden from scripts and other sites, and outlasts the browser only if asked to', async () => {
  const { cookie, flags } = await signIn(admin);
  assert.deepEqual(flags, ['Path=/', 'HttpOnly', 'SameSite=Lax']);
  assert.equal(await whoIs(`other=1; ${cookie}`), 'admin');
  assert.equal(await whoIs(`${cookie}x`), undefined);

  const headers = { origin: daemon.url.replace('http', 'https') };
  const remembered = await signIn(admin, { headers, remember: true });
  assert.deepEqual(remembered.flags, [...flags, 'Secure', `Max-Age=${365 * 24 * 3600}`]);
});

test('a wrong password sets no cookie', async () => {
  const { error, setCookie } = await post('session.signIn', { username: 'admin', password: 'wrong' }, {});
  assert.deepEqual([error.data.code, setCookie], ['unauthenticated', null]);
});

test('pages of other sites can neither call, sign in nor open a socket', async () => {
  const { cookie } = await signIn(admin);
  const foreign = [{ origin: 'http://other.example' }, { origin: 'null' }, { 'sec-fetch-site': 'same-site' }];
  for (const headers of foreign) {
    const { error } = await post('repoGroup.create', { name: 'planted' }, { cookie, ...headers });
    assert.equal(error.data.code, 'forbidden');
    const { username, password } = admin;
    assert.equal((await post('session.signIn', { username, password }, headers)).setCookie, null);
    await assert.rejects(openSocket(daemon, null, { cookie, ...headers }), /403/);
  }
  assert.deepEqual((await daemon.rpc('repoGroup.list')).items, []);
  const own = await openSocket(daemon, null, { cookie, origin: daemon.url });
  assert.equal((await own.call('user.get')).username, 'admin');
});

const endings = {
  'signing out': (_, cookie) => post('session.signOut', {}, { cookie }),
  'signing in again': (user, cookie) => signIn(user, { headers: { cookie } }),
  'a new password': (user) =>
    daemon.rpc('user.changePassword', { currentPassword: user.password, password: 'another' }, user),
  "an administrator's new password": ({ id }) => daemon.rpc('user.update', { user: id, password: 'another' }),
  'deactivation, even if undone': async ({ id }) => {
    for (const active of [false, true]) await daemon.rpc('user.update', { user: id, active });
  },
  deletion: ({ id }) => daemon.rpc('user.delete', { user: id }),
};
for (const [index, [ending, end]] of Object.entries(endings).entries())
  test(`a session and its socket end with ${ending}`, async () => {
    const user = await daemon.createUser(`user-${index}`);
    const { cookie } = await signIn(user);
    const socket = await openSocket(daemon, null, { cookie });
    await socket.call('events.subscribe');
    assert.equal(await whoIs(cookie), user.username);
    await end(user, cookie);
    assert.equal(await whoIs(cookie), undefined);
    assert.equal(await socket.closed(), CREDENTIALS_ENDED);
  });

test("signing out clears the cookie and leaves the user's other browsers alone", async () => {
  const [first, second] = [await signIn(admin), await signIn(admin)];
  const { setCookie } = await post('session.signOut', {}, { cookie: first.cookie });
  assert.match(setCookie, /^faliro_session=;.*Max-Age=0$/);
  assert.equal(await whoIs(second.cookie), 'admin');
});

test('a session outlives a restart', async () => {
  const before = await startDaemon();
  const { cookie } = await signIn(admin, { site: before });
  await before.stop();
  assert.equal(await whoIs(cookie, await startDaemon({}, { dataDir: before.dataDir })), 'admin');
});
