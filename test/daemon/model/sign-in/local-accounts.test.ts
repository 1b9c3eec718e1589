import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { join } from 'node:path';
import { test } from 'node:test';
import { hashSync } from 'bcryptjs';
import { TOTP } from 'otpauth';
import { Users } from '../../../../daemon/model/accounts/users.ts';
import { Store, THE_SERVER } from '../../../../daemon/base/store/store.ts';
import { startDaemon } from '../../../support/daemon.ts';
import { tempFolder } from '../../../support/fixtures.ts';
import { refused } from '../../../support/refusal.ts';
import { git, tryGit, tryHg } from '../../../support/run.ts';
import { Visitor } from '../../../support/visitor.ts';
import { signInCalls } from './support.ts';

const daemon = await startDaemon();
const { rpc } = daemon;
const { signsIn } = signInCalls(daemon);

/** A user with a second factor, signed in. `nextCode` is the one after that which switched it on. */
async function enrolled(name) {
  const user = await daemon.createUser(name);
  const [visitor, elsewhere] = [new Visitor(daemon), new Visitor(daemon)];
  for (const each of [visitor, elsewhere]) await each.signIn(user);
  const { secret, uri } = await visitor.rpc('secondFactor.prepare');
  assert.match(uri, new RegExp(`^otpauth://totp/Faliro:${name}.*secret=${secret}`));
  const now = Date.now();
  const codeAt = (steps) => new TOTP({ secret }).generate({ timestamp: now + steps * 30_000 });
  const enable = (more = {}) =>
    visitor.rpc('secondFactor.enable', { secret, code: codeAt(0), password: user.password, ...more });
  await refused(enable({ password: 'wrong' }), 'forbidden', /not your current password/);
  await refused(enable({ code: codeAt(-5) }), 'invalid_input', /code is wrong/);
  const { recoveryCodes } = await enable();
  assert.deepEqual([await visitor.username(), await elsewhere.username()], [name, undefined]);
  const signIn = (code?) => new Visitor(daemon).signIn(user, { code });
  return { user, visitor, recoveryCodes, usedCode: codeAt(0), nextCode: codeAt(1), signIn };
}

test('with a second factor, signing in takes the password and a code that has not been used', async () => {
  const { user, usedCode, nextCode, signIn } = await enrolled('mia');
  await refused(signIn(), 'unauthenticated', /second factor/, { field: 'code' });
  await refused(signIn(usedCode), 'forbidden', /wrong, or has been used/);
  await refused(
    new Visitor(daemon).signIn({ ...user, password: 'wrong' }, { code: nextCode }),
    'unauthenticated',
    /wrong user name/,
  );
  const outcomes = await Promise.allSettled([1, 2, 3].map(() => signIn(nextCode)));
  assert.deepEqual(outcomes.map(({ status }) => status).sort(), ['fulfilled', 'rejected', 'rejected']);
});

test('guessing is stopped, and each recovery code still works once', async () => {
  const { visitor, recoveryCodes, nextCode, signIn } = await enrolled('ned');
  const guesses = await Promise.all(
    Array.from({ length: 8 }, (_, at) => signIn(`0000${at}`).catch(({ code }) => code)),
  );
  assert.deepEqual(guesses.map(String).sort(), [
    ...Array(5).fill('forbidden'),
    ...Array(3).fill('rate_limited'),
  ]);
  await refused(signIn(nextCode), 'rate_limited', /try again in \d+ s, or use a recovery code/);
  await signIn(` ${recoveryCodes[0].toUpperCase()}`);
  await refused(signIn(recoveryCodes[0]), 'forbidden');
  assert.equal((await visitor.rpc('secondFactor.get')).recoveryCodesLeft, 9);

  const renewed = await visitor.rpc('secondFactor.renewRecoveryCodes', { code: recoveryCodes[1] });
  await refused(signIn(recoveryCodes[2]), 'forbidden');
  await signIn(renewed.recoveryCodes[0]);
});

test('git, hg and Basic then take an API key, and say so', async () => {
  const { user } = await enrolled('oli');
  const folder = tempFolder();
  for (const [type, ask, command] of [
    ['git', tryGit, 'ls-remote'],
    ['hg', tryHg, 'identify'],
  ] as const) {
    await daemon.createRepo(type, type, { owner: 'oli', private: true });
    assert.match(
      (await ask(folder, command, daemon.repoUrl(type, user))).output,
      /second factor; give an API key/,
    );
  }
  await git(folder, 'ls-remote', daemon.repoUrl('git', { ...user, password: user.key }));
  assert.equal(await signsIn(user), 'unauthenticated');
});

test('its owner switches it off with a code, an administrator without', async () => {
  const own = await enrolled('pat');
  await refused(own.visitor.rpc('secondFactor.disable'), 'invalid_input', /code/);
  await refused(rpc('secondFactor.disable', { code: own.usedCode }, own.user), 'forbidden');
  await own.visitor.rpc('secondFactor.disable', { code: own.recoveryCodes[0] });
  await own.signIn();
  const other = await enrolled('quin');
  await rpc('secondFactor.disable', { user: 'quin' });
  await other.signIn();
  const { items } = await rpc('journal.list', { types: ['user.secondFactorDisabled'] });
  assert.deepEqual(
    items.map(({ actor }) => actor.username),
    ['admin', 'pat'],
  );
});

test('a new password keeps this browser signed in as it was, under a new cookie', async () => {
  for (const remember of [true, false]) {
    const user = await daemon.createUser(`remember-${remember}`);
    const visitor = new Visitor(daemon);
    await visitor.signIn(user, { remember });
    const copy = new Visitor(daemon, { cookie: visitor.lastCookie.split(';')[0] });
    await visitor.rpc('user.changePassword', { currentPassword: user.password, password: 'another' });
    assert.equal(/Max-Age=315\d{5}$/.test(visitor.lastCookie), remember);
    assert.deepEqual([await visitor.username(), await copy.username()], [user.username, undefined]);
  }
});

test('imported hashes work, and become argon2id without ending a session', async () => {
  const password = 'pässwort';
  const hashes = {
    bcrypt2a: hashSync(password, '$2a$04$abcdefghijklmnopqrstuu'),
    bcrypt2b: hashSync(password, '$2b$04$abcdefghijklmnopqrstuu'),
    sha256: createHash('sha256').update(password).digest('hex'),
  };
  const names = Object.keys(hashes);
  const earlier = new Visitor(daemon);
  const [first] = await Promise.all(names.map((name) => daemon.createUser(name)));
  await earlier.signIn(first);
  await daemon.stop();
  const store = new Store(join(daemon.dataDir, 'store'));
  const users = new Users(store);
  await store.commit(THE_SERVER, (transaction) => {
    for (const name of names)
      users.records.update(transaction, users.require(name).id, { passwordHash: hashes[name] });
  });

  const restarted = await startDaemon({}, { dataDir: daemon.dataDir });
  const again = signInCalls(restarted).signsIn;
  for (const username of names) {
    for (const wrong of ['wrong', hashes[username]])
      assert.equal(await again({ username, password: wrong }), 'unauthenticated');
    const atOnce = await Promise.all([1, 2].map(() => again({ username, password })));
    assert.deepEqual([...atOnce, await again({ username, password })], Array(3).fill(username));
  }
  assert.equal(
    await new Visitor(restarted, { cookie: earlier.lastCookie.split(';')[0] }).username(),
    first.username,
  );
  assert.equal(await restarted.stop(), 0);
  for (const name of names) assert.match(users.require(name).passwordHash!, /^\$argon2id\$/);
  await store.close();
});
