import assert from 'node:assert/strict';
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startDaemon } from '../../../support/daemon.ts';
import { until } from '../../../support/fixtures.ts';
import { namesOf, refused } from '../../../support/refusal.ts';
import { basic, whoIs } from '../../../support/sign-in.ts';
import { Visitor } from '../../../support/visitor.ts';

const daemon = await startDaemon();
const { rpc } = daemon;
const bearer = ({ key }) => `Bearer ${key}`;

test('a user signs in by name or any address, in any case, with a password or a key', async () => {
  const ann = await daemon.createUser('Ann');
  await rpc('user.addEmail', { email: ' Ann@Other.example ' }, ann);
  for (const login of ['Ann', 'aNN', 'ANN@example.com', 'ann@other.example'])
    for (const secret of [ann.password, ann.key])
      assert.equal(await whoIs(daemon, basic(login, secret)), 'Ann');
  for (const header of [
    basic('Ann', ''),
    basic('Ann', 'wrong'),
    basic('admin', ann.key),
    'Bearer x',
    'Digest x',
  ])
    assert.equal(await whoIs(daemon, header), 'unauthenticated');

  await rpc('user.removeEmail', { email: 'ann@other.example' }, ann);
  assert.equal(await whoIs(daemon, basic('ann@other.example', ann.password)), 'unauthenticated');
  await refused(rpc('user.removeEmail', { email: 'ann@example.com' }, ann), 'not_found', /not an extra/);
});

test('a password may hold any character', async () => {
  const password = 'pä:ß wörd ';
  await daemon.createUser('umlaut', { password });
  assert.equal(await whoIs(daemon, basic('umlaut', password)), 'umlaut');
  assert.equal(await whoIs(daemon, basic('umlaut', password, 'latin1')), 'umlaut');
  assert.equal(await whoIs(daemon, basic('umlaut', password.trim())), 'unauthenticated');
});

test('names and addresses are unique whatever their case', async () => {
  const [bob, bea] = [await daemon.createUser('bob'), await daemon.createUser('bea')];
  await rpc('user.addEmail', { email: 'shared@example.com' }, bob);
  const taken = (call, field) => refused(call, 'conflict', /exists|in use|already/, { field });
  await taken(rpc('user.create', { username: 'BOB', email: 'x@example.com' }), 'username');
  await taken(rpc('user.create', { username: 'x', email: 'SHARED@example.com' }), 'email');
  await taken(rpc('user.updateProfile', { username: 'Bob' }, bea), 'username');
  await taken(rpc('user.addEmail', { email: 'bob@example.com' }, bea), 'email');
  await taken(rpc('user.addEmail', { email: 'bob@example.com' }, bob), 'email');

  const promoted = await rpc('user.updateProfile', { email: 'shared@example.com' }, bob);
  assert.deepEqual([promoted.email, promoted.extraEmails], ['shared@example.com', ['bob@example.com']]);
});

test('of simultaneous requests for one name, one wins', async () => {
  const attempts = [1, 2, 3, 4].map((n) =>
    rpc('user.create', { username: 'twin', email: `twin${n}@example.com` }),
  );
  const outcomes = (await Promise.allSettled(attempts)).map(({ status }) => status);
  assert.deepEqual(outcomes.sort(), ['fulfilled', 'rejected', 'rejected', 'rejected']);
});

test('a bad value is refused with its field', async () => {
  const bad = {
    username: ['Default', 'new_user', '-x', 'a b', 'a@b', '', 'x'.repeat(256)],
    email: ['nobody', 'a@b\nBcc: c', 'a\ud800@example.com'],
    password: ['short'],
    firstName: ['two\nlines', '\ud800'],
  };
  for (const [field, values] of Object.entries(bad))
    for (const value of values) {
      const params = { username: 'fine', email: 'fine@example.com', [field]: value };
      await refused(rpc('user.create', params), 'invalid_input', /./, { field });
    }
  for (const user of ['', 'a\0b', 'x'.repeat(9000), -1, 0])
    await refused(rpc('user.get', { user }), 'not_found');
});

test('the old password stops working at once', async () => {
  const cy = await daemon.createUser('cy');
  assert.equal(await whoIs(daemon, basic('cy', cy.password)), 'cy');
  const change = (currentPassword) =>
    rpc('user.changePassword', { currentPassword, password: 'the-new-one' }, cy);
  await refused(change('a guess'), 'forbidden', /not your current/, { field: 'currentPassword' });
  await change(cy.password);
  assert.equal(await whoIs(daemon, basic('cy', cy.password)), 'unauthenticated');
  assert.equal(await whoIs(daemon, basic('cy', 'the-new-one')), 'cy');
});

test('an inactive user, and `default`, cannot sign in', async () => {
  const di = await daemon.createUser('di');
  assert.equal(await whoIs(daemon, basic('di', di.password)), 'di');
  await rpc('user.update', { user: 'di', active: false });
  for (const header of [basic('di', di.password), bearer(di), basic('default', 'anything')])
    assert.equal(await whoIs(daemon, header), 'unauthenticated');
  assert.deepEqual(namesOf(await rpc('user.find', { query: 'di' })), []);
  assert.deepEqual(namesOf(await rpc('user.list', { query: 'DI@' })), ['di']);

  for (const method of ['user.resetApiKey', 'user.delete', 'user.update'])
    await refused(rpc(method, { user: 'default' }), 'conflict', /stands for everyone/);
});

test('an account of a directory is not edited by its user', async () => {
  const ed = await daemon.createUser('ed', { externType: 'ldap' });
  await refused(rpc('user.updateProfile', { firstName: 'E' }, ed), 'forbidden', /ldap/);
  await refused(
    rpc('user.changePassword', { currentPassword: ed.password, password: 'another' }, ed),
    'forbidden',
  );
});

test('keys end when they expire, are removed or are reset', async () => {
  const fay = await daemon.createUser('fay');
  const brief = await rpc('user.addApiKey', { description: 'brief', lifetimeSeconds: 1 }, fay);
  const lasting = await rpc('user.addApiKey', { description: 'lasting', lifetimeSeconds: 3600 }, fay);
  await until(() => Date.now() > brief.expiresAt, 'the key to expire');
  assert.equal(await whoIs(daemon, bearer(brief)), 'unauthenticated');
  assert.equal(await whoIs(daemon, basic('fay', brief.key)), 'unauthenticated');
  assert.equal(await whoIs(daemon, bearer(lasting)), 'fay');

  const keys = await rpc('user.listApiKeys', {}, fay);
  assert.deepEqual(
    keys.map(({ description }) => description),
    ['', 'brief', 'lasting'],
  );
  await refused(rpc('user.removeApiKey', { id: keys[0].id }, fay), 'conflict', /only reset/);
  await refused(rpc('user.removeApiKey', { id: lasting.id }, await daemon.createUser('thief')), 'not_found');
  await rpc('user.removeApiKey', { id: lasting.id }, fay);
  assert.equal(await whoIs(daemon, bearer(lasting)), 'unauthenticated');

  const fresh = await rpc('user.resetApiKey', {}, fay);
  assert.equal(await whoIs(daemon, bearer(fay)), 'unauthenticated');
  assert.equal(await whoIs(daemon, bearer(fresh)), 'fay');
});

test('neither the store nor the log holds a password or a key', async () => {
  const gus = await daemon.createUser('gus');
  const extra = await rpc('user.addApiKey', {}, gus);
  await whoIs(daemon, basic(gus.password, 'typed into the wrong field'));
  const stored = readFileSync(join(daemon.dataDir, 'store/data.mdb'), 'latin1');
  assert.match(stored, /gus@example\.com/);
  assert.match(stored, /\$argon2id\$/);
  for (const secret of [gus.password, gus.key, extra.key])
    assert.ok(!stored.includes(secret) && !daemon.output.stderr.includes(secret));
});

test('a user is deleted only when they own nothing, and leaves nothing behind', async () => {
  const hal = await daemon.createUser('hal');
  await rpc('repo.create', { name: 'kept', type: 'git' }, hal);
  const binned = await rpc('repo.create', { name: 'binned', type: 'git' }, hal);
  await rpc('repo.delete', { repo: 'binned' }, hal);
  await rpc('userGroup.create', { name: 'crew' });
  await rpc('userGroup.addMember', { userGroup: 'crew', user: 'hal' });
  await rpc('repo.grant', { repo: 'kept', user: 'hal', level: 'write' });
  await refused(rpc('user.delete', { user: 'hal' }), 'conflict', /still owns 1 repository \(`kept`\);/);

  await rpc('repo.update', { repo: 'kept', owner: 'admin' });
  await rpc('user.delete', { user: 'hal' });
  assert.equal(await whoIs(daemon, bearer(hal)), 'unauthenticated');
  assert.deepEqual(namesOf({ items: await rpc('repo.listGrants', { repo: 'kept' }) }), ['default']);
  assert.deepEqual(namesOf(await rpc('userGroup.listMembers', { userGroup: 'crew' })), []);
  assert.equal((await rpc('repo.restore', { id: binned.id })).owner, 'admin');
  assert.notEqual((await daemon.createUser('hal')).id, hal.id);
});

test('the last administrator stays', async () => {
  for (const change of [{ admin: false }, { active: false }])
    await refused(rpc('user.update', { user: 'admin', ...change }), 'conflict', /last active/);
  await refused(rpc('user.delete', { user: 'admin' }), 'conflict', /another administrator/);
  assert.equal((await rpc('user.get')).admin, true);
});

test('a first start without a password writes a random one to a private file', async () => {
  const fresh = await startDaemon({}, { env: { FALIRO_ADMIN_PASSWORD: '', FALIRO_ADMIN_API_KEY: '' } });
  const file = join(fresh.dataDir, 'admin-password');
  assert.equal(statSync(file).mode & 0o777, 0o600);
  assert.doesNotMatch(fresh.output.stderr, /Warning/);
  assert.equal(await whoIs(fresh, basic('admin', readFileSync(file, 'utf8').trim())), 'admin');

  const [password, visitor] = [readFileSync(file, 'utf8').trim(), new Visitor(fresh)];
  await visitor.signIn({ username: 'admin', password });
  await visitor.rpc('user.updateProfile', { firstName: 'Still' });
  assert.ok(existsSync(file));
  await visitor.rpc('user.changePassword', { currentPassword: password, password: 'another' });
  assert.ok(!existsSync(file), 'it goes when the password does');
  await fresh.stop();
  writeFileSync(file, password);
  await startDaemon({}, { dataDir: fresh.dataDir });
  assert.ok(!existsSync(file), 'as does one that was left behind');
});
