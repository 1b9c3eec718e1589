import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import { test } from 'node:test';
import { resetToken } from '../../../../../daemon/features/team/registration/reset-token.ts';
import { DataFolder } from '../../../../../daemon/base/store/data-folder.ts';
import { InstanceKey } from '../../../../../daemon/base/store/instance-key.ts';
import { startDaemon } from '../../../../support/daemon.ts';
import { refused } from '../../../../support/refusal.ts';
import { basic, whoIs } from '../../../../support/sign-in.ts';
import { resetLinkOf, startSmtp } from '../../../../support/smtp.ts';

const smtp = await startSmtp();
const site = 'https://code.example.com';
const daemon = await startDaemon({ ...smtp.settings, canonical_url: site, max_registrations: 5 });
const { rpc } = daemon;
await rpc('user.update', { user: 'admin', email: 'admin@example.com' });
const browserSecret = 'a-secret-of-the-browser';

let lastHost = 1;

/** An anonymous caller with a loopback address, and so with limits, of their own. */
function newVisitor() {
  const localAddress = `127.0.0.${++lastHost}`;
  const headers = { 'content-type': 'application/json', host: 'forged.example.net' };
  async function call(method, params) {
    const post = request(`${daemon.url}/_admin/rpc`, { method: 'POST', headers, localAddress, agent: false });
    post.end(JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }));
    const { result, error }: any = await json((await once(post, 'response'))[0]);
    if (error) throw Object.assign(new Error(error.message), error.data);
    return result;
  }
  const ask = (email) => call('account.requestPasswordReset', { email, browserSecret });
  return {
    ask,
    register: (username, more = {}) =>
      call('account.register', { username, email: `${username}@example.com`, password: 'secret', ...more }),
    reset: (params) => call('account.resetPassword', { browserSecret, password: 'a new one', ...params }),
    async link(email) {
      await ask(email);
      return resetLinkOf(await smtp.take(email, /^Password reset link$/));
    },
  };
}

const setRegistration = (registration) => rpc('site.updateSettings', { values: { registration } });

test('an approved registration waits for an administrator, and both are told', async () => {
  const visitor = newVisitor();
  await refused(visitor.register('ann'), 'forbidden', /registration is off/);
  await setRegistration('approved');
  assert.deepEqual(await visitor.register('ann', { firstName: '<b>Ann</b>' }), { active: false });
  const signIn = (password) => rpc('session.signIn', { username: 'ann', password }, null);
  await refused(signIn('secret'), 'forbidden', /awaits approval/);
  await refused(signIn('a guess'), 'unauthenticated', /wrong user name or password/);
  const listed = async (state) => (await rpc('user.list', { state })).items.map(({ username }) => username);
  assert.deepEqual([await listed('awaitsApproval'), await listed('inactive')], [['ann'], []]);

  const { id } = await rpc('user.get', { user: 'ann' });
  const mail = await smtp.take('admin@example.com', /^New user ann registered$/);
  assert.equal(mail.headers.get('x-kallithea-notification-type'), 'registration');
  assert.ok(mail.text.includes(`${site}/_admin/users/${id}/edit`));
  assert.ok(mail.text.includes('<b>Ann</b>') && !mail.html.includes('<b>'));

  await rpc('user.update', { user: id, active: true });
  await smtp.take('ann@example.com', /^Your account is active$/);
  assert.equal(await whoIs(daemon, basic('ann', 'secret')), 'ann');
  await rpc('user.update', { user: id, active: false });
  assert.deepEqual([await listed('awaitsApproval'), await listed('inactive')], [[], ['ann']]);
  await rpc('user.update', { user: id, active: true });
  await smtp.take('ann@example.com', /^Your account is active$/);
});

test('a registration gives an ordinary account, takes over none, and is limited for each address', async () => {
  const visitor = newVisitor();
  await setRegistration('automatic');
  await rpc('mail.updatePreferences', { registrations: false });
  for (const more of [
    { admin: true },
    { externType: 'ldap' },
    { rights: { createUserGroup: true } },
    { username: 'Default' },
    { firstName: 'a\r\nBcc: b@example.com' },
    { email: 'a@example.com, b@example.com' },
  ])
    await refused(visitor.register('bob', more), 'invalid_input');
  await refused(visitor.register('ADMIN', { email: 'other@example.com' }), 'conflict', /already exists/);
  await refused(visitor.register('bob', { email: 'Admin@example.com' }), 'conflict', /in use/);

  const tries = await Promise.allSettled(['bob', 'b2', 'b3', 'b4'].map((name) => visitor.register(name)));
  assert.deepEqual(
    tries.flatMap((each: any) => each.reason?.setting ?? []),
    ['max_registrations'],
  );
  assert.deepEqual(await newVisitor().register('cy'), { active: true });
  const { admin, active, externType, rights } = await rpc('user.get', { user: 'cy' });
  assert.deepEqual([admin, active, externType, rights], [false, true, 'internal', {}]);

  await rpc('defaults.update', { networks: ['127.0.0.1'] });
  await refused(newVisitor().register('dee'), 'forbidden', /cannot be registered from/);
  await rpc('defaults.update', { networks: [] });
});

test('a token works once, for its own account and browser, and a notice follows', async () => {
  const visitor = newVisitor();
  const [eve] = [await daemon.createUser('eve'), await daemon.createUser('fay')];
  await rpc('user.addEmail', { user: eve.id, email: 'eve@example.org' });
  const { url, params } = await visitor.link('eve@example.org');
  assert.equal(url.origin + url.pathname, `${site}/_admin/password_reset_confirmation`);

  const forgeries = [
    { browserSecret: 'that-of-another-browser' },
    { email: 'fay@example.com' },
    { email: 'eve@example.com' },
    { email: 'nobody@example.com' },
    { timestamp: params.timestamp - 1 },
    { token: '' },
    { token: 'ä'.repeat(32) },
  ];
  const refusal = /^this code is wrong, was used already, or was asked for in another browser$/;
  await Promise.all(
    forgeries.map((part) => refused(visitor.reset({ ...params, ...part }), 'forbidden', refusal)),
  );
  assert.equal(await whoIs(daemon, basic('eve', eve.password)), 'eve');

  const typed = { ...params, token: params.token.toUpperCase().replace(/.{4}/g, '$& ') };
  const both = await Promise.allSettled([visitor.reset(typed), visitor.reset(typed)]);
  assert.deepEqual(both.map(({ status }) => status).sort(), ['fulfilled', 'rejected']);
  await refused(visitor.reset(params), 'forbidden', refusal);
  assert.equal(await whoIs(daemon, basic('eve', eve.password)), 'unauthenticated');
  assert.equal(await whoIs(daemon, basic('eve', 'a new one')), 'eve');
  for (const address of ['eve@example.com', 'eve@example.org'])
    assert.doesNotMatch((await smtp.take(address, /^Password reset notification$/)).text, /a new one/);
  assert.deepEqual(smtp.inbox, [], 'the administrator has opted out of registrations');
});

test('a token lasts 24 hours, and ends with a deactivation or under another instance key', async () => {
  const visitor = newVisitor();
  const email = 'gus@example.com';
  const { id } = await rpc('user.create', { username: 'gus', email });
  const keyText = readFileSync(new DataFolder(daemon.dataDir).keyFile, 'utf8').trim();
  const aged = (hours, signInEpoch, key = Buffer.from(keyText, 'hex')) => {
    const asked = { email, browserSecret, timestamp: Math.floor(Date.now() / 1000 - hours * 3600) };
    const account = { id, email, passwordHash: null, signInEpoch };
    return { ...asked, token: resetToken(new InstanceKey(key), account, asked) };
  };
  await refused(visitor.reset(aged(24.01, 0)), 'forbidden', /expired/);
  await refused(visitor.reset(aged(-1, 0)), 'forbidden', /expired/);
  await refused(visitor.reset(aged(1, 0, Buffer.alloc(32))), 'forbidden', /wrong/);
  await rpc('user.update', { user: id, active: false });
  await refused(visitor.reset(aged(1, 1)), 'forbidden', /wrong/);
  await rpc('user.update', { user: id, active: true });
  await smtp.take(email, /active/);
  await refused(visitor.reset(aged(1, 0)), 'forbidden', /wrong/);
  assert.deepEqual(await visitor.reset(aged(23.9, 1)), { username: 'gus' });
  await smtp.take(email, /notification/);
});

test('replies are the same for any address, and an outside account gets no token', async () => {
  const visitor = newVisitor();
  await rpc('user.create', { username: 'hal', email: 'hal@example.com', active: false });
  await rpc('user.create', { username: 'ida', email: 'ida@example.com', externType: 'ldap' });
  await rpc('user.create', { username: 'ike', email: 'ike@ldap.invalid', externType: 'ldap' });
  const silent = ['nobody@example.com', 'hal@example.com', 'ike@ldap.invalid'];
  const replies = [...(await Promise.all(silent.map(visitor.ask))), await visitor.ask('ida@example.com')];
  for (const reply of replies) assert.deepEqual(Object.keys(reply), ['timestamp']);
  const { text } = await smtp.take('ida@example.com', /^Password reset link$/);
  assert.match(text, /managed through ldap/);
  assert.doesNotMatch(text, /token|http/);
  assert.deepEqual(smtp.inbox, []);
});

test('floods of mail and of guesses are limited, for known and unknown addresses alike', async () => {
  const passing = async (calls) => {
    const outcomes: any[] = await Promise.allSettled(calls);
    return outcomes.filter(({ reason }) => reason?.code !== 'rate_limited').length;
  };
  const times = (count, call) => Array.from({ length: count }, (_, at) => call(at));
  await daemon.createUser('jo');
  const flood = async (email) => {
    const one = newVisitor();
    return [
      await passing(times(5, () => one.ask(email))),
      await passing(times(12, () => newVisitor().ask(email))),
    ];
  };
  assert.deepEqual(await Promise.all(['jo@example.com', 'none@example.com'].map(flood)), [
    [3, 9],
    [3, 9],
  ]);

  const visitor = newVisitor();
  assert.equal(await passing(times(32, (at) => visitor.ask(`n${at}@example.com`))), 30);
  const guess = { email: 'jo@example.com', timestamp: Math.floor(Date.now() / 1000) };
  assert.equal(await passing(times(32, (at) => visitor.reset({ ...guess, token: `${at}` }))), 30);
});

test('without local passwords there is neither registration nor reset', async () => {
  const chief = await daemon.createUser('chief', { admin: true, externType: 'container' });
  await rpc('signIn.updateSettings', { values: { auth_plugins: 'internal, container' } });
  await rpc('signIn.updateSettings', { values: { auth_plugins: 'container' } }, chief);
  const options = await rpc('account.getOptions', {}, null);
  assert.deepEqual(options, { registration: 'off', localPasswords: false, sendsMail: true });
  await refused(newVisitor().register('kim'), 'forbidden', /registration is off/);
  await refused(newVisitor().ask('eve@example.com'), 'forbidden', /keeps no passwords/);
});
