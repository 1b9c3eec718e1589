// What the server takes and refuses. admin-ui/passkeys.test.ts uses them in a real browser.
import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import { test } from 'node:test';
import { TOTP } from 'otpauth';
import { allMethods } from '../../../../schemas/methods/index.ts';
import { admin, startDaemon } from '../../../support/daemon.ts';
import { tempFolder } from '../../../support/fixtures.ts';
import { softPasskey } from '../../../support/passkey.ts';
import { refused } from '../../../support/refusal.ts';
import { git, tryGit } from '../../../support/run.ts';
import { openSocket } from '../../../support/socket.ts';
import { Visitor } from '../../../support/visitor.ts';

const daemon = await startDaemon();
const { rpc } = daemon;
const challenge = () => rpc('passkey.challenge', {}, null);
const signInWith = (passkey) => new Visitor(daemon).rpc('session.signInWithPasskey', { passkey });

async function withPasskey(name) {
  const [user, device] = [await daemon.createUser(name), softPasskey(daemon)];
  const passkey = device.create(await rpc('passkey.prepare', { password: user.password }, user));
  return { ...user, device, added: await rpc('passkey.add', { passkey }, user) };
}
const [ann, bob] = [await withPasskey('ann'), await withPasskey('bob')];

test('an answer works once, for our challenge and origin, with the right key', async () => {
  const answer = ann.device.get(await challenge());
  assert.equal((await signInWith(answer)).user.username, 'ann');
  const otherKey = generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey;
  const wrong = [
    [answer, /expired or was used/],
    [
      ann.device.get({
        options: { challenge: Buffer.from(`${Date.now() + 9000}.a.b`).toString('base64url') },
      }),
      /expired or was used/,
    ],
    [ann.device.get(await challenge(), { origin: 'https://look-alike.example' }), /origin/],
    [ann.device.get(await challenge(), { key: otherKey }), /signature is wrong/],
    [softPasskey(daemon).get(await challenge()), /not known here/],
    [{ ...answer, response: {} }, /passkey is refused/],
  ] as const;
  for (const [passkey, why] of wrong) await refused(signInWith(passkey), 'forbidden', why);
});

test("one that checks no PIN is only a second factor, and another user's is none", async () => {
  const unverified = async ({ device }) => device.get(await challenge(), { verifies: false });
  await refused(signInWith(await unverified(ann)), 'forbidden', /only after the password/);
  await refused(new Visitor(daemon).signIn(ann), 'unauthenticated', /second factor/, { field: 'code' });
  await refused(
    new Visitor(daemon).signIn(ann, { passkey: await unverified(bob) }),
    'forbidden',
    /not known/,
  );
  await refused(new Visitor(daemon).signIn(ann, { code: '000000' }), 'forbidden', /wrong/);
  for (const proof of [{ passkey: await unverified(ann) }, { code: ann.added.recoveryCodes[0] }])
    assert.equal((await new Visitor(daemon).signIn(ann, proof)).user.username, 'ann');
  await refused(rpc('passkey.challenge', { username: 'ann', password: 'a guess' }, null), 'unauthenticated');
});

test('no factor is added or removed without the present one, nor with options of another user', async () => {
  const secret = 'A'.repeat(32);
  const app = { secret, code: new TOTP({ secret }).generate(), password: ann.password };
  await refused(rpc('passkey.prepare', { password: ann.password }, ann), 'invalid_input', /code/);
  await refused(rpc('secondFactor.enable', app, ann), 'invalid_input', /passkey/);
  await refused(rpc('passkey.remove', { id: ann.added.id }, ann), 'invalid_input', /code/);
  const prepared = await rpc('passkey.prepare', { code: bob.added.recoveryCodes[0] }, bob);
  const add = (as, ...more) =>
    rpc('passkey.add', { passkey: softPasskey(daemon).create(prepared, ...more) }, as);
  await refused(add(ann), 'forbidden', /challenge/);
  await refused(
    add(bob, { format: 'packed', statement: new Map([['x5c', []]]) }),
    'forbidden',
    /attestation/,
  );
  assert.deepEqual((await add(bob)).recoveryCodes, []);

  const proof = async () => ({ passkey: ann.device.get(await challenge()) });
  await rpc('secondFactor.enable', { ...app, ...(await proof()) }, ann);
  await rpc('secondFactor.disable', { onlyApp: true, ...(await proof()) }, ann);
  const { hasApp, passkeyCount } = await rpc('secondFactor.get', {}, ann);
  assert.deepEqual([hasApp, passkeyCount], [false, 1]);
  await rpc('passkey.remove', { id: ann.added.id, ...(await proof()) }, ann);
  assert.equal((await new Visitor(daemon).signIn(ann)).needsKey, false);
});

test('a passkey alone lets in no inactive user, and none of a directory', async () => {
  const attempt = async () => signInWith(bob.device.get(await challenge()));
  await rpc('user.update', { user: 'bob', active: false });
  await refused(attempt(), 'unauthenticated', /not active/);
  await rpc('user.update', { user: 'bob', active: true, externType: 'ldap' });
  await refused(attempt(), 'forbidden', /password first/);
  await rpc('secondFactor.disable', { user: 'bob' });
  await refused(attempt(), 'forbidden', /not known/);
});

test('where a second factor is demanded, a password gives nothing but the means to set one up', async () => {
  const demand = (whom) => rpc('site.updateSettings', { values: { require_second_factor: whom } });
  await daemon.createRepo('anns', 'git', { owner: 'ann', private: true });
  const [browser, adminsBrowser] = [new Visitor(daemon), new Visitor(daemon)];
  await browser.signIn(ann);
  await adminsBrowser.signIn(admin);
  const socket = await openSocket(daemon, null, { cookie: browser.lastCookie.split(';')[0] });
  await socket.call('events.subscribe');
  await demand('admins');
  await refused(adminsBrowser.rpc('secondFactor.get', { user: 'ann' }), 'forbidden');
  await browser.rpc('repo.get', { repo: 'anns' });

  await demand('all');
  assert.equal(await socket.closed(), 1008);
  const open = [];
  for (const { name } of allMethods.filter((method) => method.permission[0].needs !== 'nothing'))
    if (await browser.rpc(name).then(Boolean, ({ message }) => !/demands a second factor/.test(message)))
      open.push(name);
  assert.deepEqual(open.sort(), [
    'passkey.add',
    'passkey.list',
    'passkey.prepare',
    'secondFactor.enable',
    'secondFactor.get',
    'secondFactor.prepare',
  ]);
  for (const path of ['anns/feed/rss', '_admin/journal/rss'])
    assert.equal((await browser.fetch(path)).status, 403);
  assert.match(
    (await tryGit(tempFolder(), 'ls-remote', daemon.repoUrl('anns', ann))).output,
    /must have a second factor/,
  );
  await git(tempFolder(), 'ls-remote', daemon.repoUrl('anns', { ...ann, password: ann.key }));

  assert.equal((await browser.signIn(ann)).needsSecondFactor, true);
  const passkey = softPasskey(daemon).create(
    await browser.rpc('passkey.prepare', { password: ann.password }),
  );
  await browser.rpc('passkey.add', { passkey });
  assert.equal((await browser.rpc('repo.get', { repo: 'anns' })).level, 'admin');
});
