import assert from 'node:assert/strict';
import { test } from 'node:test';
import { admin, startDaemon } from '../../../support/daemon.ts';
import { tempFolder } from '../../../support/fixtures.ts';
import { startProvider } from '../../../support/oidc.ts';
import { refused } from '../../../support/refusal.ts';
import { git, tryGit } from '../../../support/run.ts';
import { Visitor } from '../../../support/visitor.ts';
import { signInCalls } from './support.ts';

const daemon = await startDaemon();
let provider = await startProvider(daemon);
const { rpc } = daemon;
const { configure, signsIn, account, groupsOf } = signInCalls(daemon);
await configure({ ...provider.settings, auth_plugins: 'internal, oidc', auth_oidc_groups_claim: 'groups' });

/** Goes to the provider as `claims`, and returns the address that it sends the browser back to. */
async function askProvider(visitor, claims, { query = '', alter = (asked) => asked } = {}) {
  provider.expect(claims);
  let url = new URL((await visitor.fetch(`_admin/oidc/start${query}`)).location);
  alter(url.searchParams);
  while (url.origin === provider.issuer) url = new URL((await visitor.fetch(url.href)).location, url);
  return url;
}

/** The name of the user, or else the reason that the sign-in page gives. */
async function comeBack(visitor, callback: URL) {
  const attempt = new URL((await visitor.fetch(callback.href)).location, callback).searchParams.get(
    'attempt',
  );
  if (attempt === null) return visitor.username();
  assert.equal(await visitor.username(), undefined);
  return (await visitor.rpc('signIn.getOptions', { attempt })).refusal;
}

async function signOn(claims, options = {}) {
  const visitor = new Visitor(daemon);
  return comeBack(visitor, await askProvider(visitor, claims, options));
}

const lee = {
  sub: '1001',
  preferred_username: 'lee@corp.example',
  email: 'lee@corp.example',
  given_name: 'Lee',
};

test('a sign-on makes an account, begins a session and leads back to the page', async () => {
  const visitor = new Visitor(daemon);
  const callback = await askProvider(
    visitor,
    { ...lee, groups: ['crew'] },
    { query: '?came_from=/a/b&remember=1' },
  );
  assert.equal((await visitor.fetch(callback.href)).location, '../login?came_from=%2Fa%2Fb');
  assert.match(visitor.lastCookie, /^faliro_session=.*HttpOnly.*Max-Age=31536000/);
  const { user, needsKey } = await visitor.rpc('session.get');
  assert.deepEqual(
    [user.username, user.firstName, user.externName, needsKey, await groupsOf('lee')],
    ['lee', 'Lee', `${provider.issuer}#1001`, true, ['crew']],
  );
});

test('the account belongs to the subject, whatever names and addresses the provider gives', async () => {
  assert.equal(await signOn({ ...lee, preferred_username: 'admin', email: 'admin@localhost' }), 'lee');
  assert.deepEqual([(await account('lee')).email, await groupsOf('lee')], [lee.email, []]);
  assert.match(
    await signOn({ ...lee, sub: '1002' }),
    /address `lee@corp.example` belongs to another account/,
  );
  assert.equal(await signOn({ sub: '1002', preferred_username: 'lee@branch.example' }), 'lee.branch');
  assert.match(
    await signOn({ sub: '1003', preferred_username: 'admin' }),
    /name `admin` belongs to another account/,
  );
  const claimant = { sub: '1004', preferred_username: 'claimant', email: 'admin@localhost' };
  assert.match(await signOn(claimant), /address `admin@localhost` belongs to another account/);
  assert.equal(await signOn({ ...claimant, email: 'boss@corp.example', email_verified: false }), 'claimant');
  assert.equal((await account('claimant')).email, 'claimant@oidc.invalid');
  assert.equal(await signOn({ sub: '1005', preferred_username: 'default' }), 'default2');
  assert.match(await signOn({ sub: '1007' }), /neither a user name nor a verified address/);

  await daemon.createUser('old-hand');
  await rpc('user.update', { user: 'old-hand', externType: 'oidc', externName: `${provider.issuer}#1006` });
  assert.equal(await signOn({ sub: '1006' }), 'old-hand');
});

test('an answer works once, and only in the browser and the attempt that asked for it', async () => {
  const [own, other] = [new Visitor(daemon), new Visitor(daemon)];
  const callback = await askProvider(own, lee);
  assert.match(await comeBack(other, callback), /did not start in this browser/);
  const mixed = await askProvider(other, { sub: '1006' });
  assert.match(await comeBack(other, callback), /did not start in this browser/);
  mixed.searchParams.set('code', (await askProvider(new Visitor(daemon), lee)).searchParams.get('code')!);
  assert.match(await comeBack(other, mixed), /grant request is invalid/);

  assert.equal(await comeBack(own, callback), 'lee');
  await own.rpc('session.signOut');
  assert.match(await comeBack(own, callback), /sign-in is over/);
  assert.match(await signOn(lee, { alter: (query) => query.set('nonce', 'another') }), /"nonce"/);
});

test('those who decline, are inactive or are in the wrong groups are told so', async () => {
  assert.match(await signOn(undefined), /access_denied/);
  await rpc('user.update', { user: 'old-hand', active: false });
  assert.match(await signOn({ sub: '1006' }), /not active/);
  await configure({ auth_oidc_required_groups: 'crew' });
  assert.match(await signOn({ ...lee, groups: ['guests'] }), /none of the groups/);
  assert.equal(await signOn({ ...lee, groups: ['crew'] }), 'lee');
});

test('such a user gives git an API key, and is told so', async () => {
  await daemon.createRepo('lees', 'git', { owner: 'lee', private: true });
  await rpc('user.update', { user: 'lee', password: 'left over' });
  const urlWith = (password) => daemon.repoUrl('lees', { username: 'lee', password });
  assert.match(
    (await tryGit(tempFolder(), 'ls-remote', urlWith('left over'))).output,
    /single sign-on, give an API key/,
  );
  await refused(new Visitor(daemon).signIn({ username: 'lee', password: 'left over' }), 'unauthenticated');
  await git(tempFolder(), 'ls-remote', urlWith((await rpc('user.addApiKey', { user: 'lee' })).key));
});

test('wrong settings are named, and leave local users alone', async () => {
  const trial = (issuer) =>
    rpc('signIn.test', { method: 'oidc', values: { ...provider.settings, auth_oidc_issuer: issuer } });
  assert.equal((await trial(provider.issuer)).works, true);
  assert.match((await trial(provider.issuer.replace('localhost', '127.0.0.1'))).notes[0], /issuer/);
  await configure({ auth_oidc_client_secret: 'wrong' });
  assert.match(await signOn(lee), /client authentication failed/);
  assert.equal(await signsIn(admin), 'admin');
  await configure({ auth_oidc_enabled: false });
  assert.match(await comeBack(new Visitor(daemon), new URL(`${daemon.url}/_admin/oidc/start`)), /is off/);
});

test('providers with quirks sign people in, and groups that are unknown are not taken for none', async () => {
  provider = await startProvider(daemon, { clientId: 'my-app.1', claimsInToken: true });
  await configure({
    ...provider.settings,
    auth_oidc_admin_groups: 'admins',
    auth_oidc_required_groups: '',
    auth_oidc_enabled: true,
  });
  const kai = { sub: '2001', preferred_username: 'Kai Müller' };
  const standing = async () => [await groupsOf('Kai.Muller'), (await account('Kai.Muller')).admin];
  provider.quirks.takesBasicIdAsItIs = true;
  assert.match(await signOn(kai), /invalid_client/);
  await configure({ auth_oidc_client_auth: 'client_secret_post' });

  provider.quirks.refusesUserInfo = true;
  assert.equal(await signOn({ ...kai, groups: ['/admins', '/developers'] }), 'Kai.Muller');
  assert.match(await signOn({ sub: '2002' }), /single sign-on failed/);
  await signOn(kai);
  assert.deepEqual(await standing(), [['admins', 'developers'], true]);

  provider.quirks.refusesUserInfo = false;
  const tooMany = {
    ...kai,
    _claim_names: { groups: 'src1' },
    _claim_sources: { src1: { endpoint: provider.issuer } },
  };
  assert.equal(await signOn(tooMany), 'Kai.Muller');
  assert.deepEqual(await standing(), [['admins', 'developers'], true]);
  await signOn(kai);
  assert.deepEqual(await standing(), [[], false]);
  await configure({ auth_oidc_required_groups: 'developers' });
  assert.match(await signOn(tooMany), /did not send your groups/);
});
