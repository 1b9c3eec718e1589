import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { admin, startDaemon } from '../../../support/daemon.ts';
import { tempFolder } from '../../../support/fixtures.ts';
import { STREAMING, startNginx } from '../../../support/nginx.ts';
import { refused } from '../../../support/refusal.ts';
import { git, hg, tryGit } from '../../../support/run.ts';
import { basic } from '../../../support/sign-in.ts';
import { Visitor } from '../../../support/visitor.ts';
import { localRepo } from '../../backends/git/support.ts';
import { startCrowd } from './crowd-mock.ts';
import { signInCalls } from './support.ts';

const folder = tempFolder();
const daemon = await startDaemon({ trusted_proxies: '127.0.0.2', auth_pam_helper: wrapPamtester() });
const { rpc } = daemon;
const { configure, signsIn, account, groupsOf } = signInCalls(daemon);

/** The real pamtester and libpam, with a service and passwords from our own folder. */
function wrapPamtester() {
  const libraries = readdirSync('/usr/lib').map((name) => join('/usr/lib', name));
  const matrix = libraries.map((path) => join(path, 'pam_wrapper/pam_matrix.so')).find(existsSync);
  assert.ok(matrix, 'libpam-wrapper is not installed');
  const passwords = ['nobody:unix secret:faliro', 'admin:unix secret:faliro', 'expired:unix secret:other'];
  writeFileSync(join(folder, 'passdb'), `${passwords.join('\n')}\n`);
  mkdirSync(join(folder, 'pam.d'));
  const rules = ['auth', 'account'].map((kind) => `${kind} required ${matrix} passdb=${folder}/passdb\n`);
  writeFileSync(join(folder, 'pam.d/faliro'), rules.join(''));
  const variables = `LD_PRELOAD=libpam_wrapper.so PAM_WRAPPER=1 PAM_WRAPPER_SERVICE_DIR=${folder}/pam.d`;
  writeFileSync(join(folder, 'helper'), `#!/bin/sh\n${variables} exec pamtester "$@"\n`, { mode: 0o755 });
  return join(folder, 'helper');
}

writeFileSync(
  join(folder, 'htpasswd'),
  ['ivy@CORP', 'admin'].map((name) => `${name}:{PLAIN}at-nginx\n`).join(''),
);
const nginx = await startNginx(
  daemon,
  `${STREAMING} proxy_bind 127.0.0.2; auth_basic Company; auth_basic_user_file ${folder}/htpasswd;
  proxy_set_header Host $http_host; proxy_set_header X-Forwarded-For $remote_addr;
  proxy_set_header X-Forwarded-User $remote_user;`,
);
const throughNginx = (name, headers = {}) =>
  new Visitor({ url: nginx.through(daemon.url) }, { authorization: basic(name, 'at-nginx'), ...headers });
const ivy = { username: 'ivy@CORP', password: 'at-nginx' };

test("the web server's user is signed in for RPC, git and hg, but only once the method is on", async () => {
  await refused(throughNginx(ivy.username).username(), 'unauthenticated');
  await configure({ auth_plugins: 'internal, container' });
  const names = await Promise.all([1, 2, 3].map(() => throughNginx(ivy.username).username()));
  assert.deepEqual(names, ['ivy', 'ivy', 'ivy']);
  assert.equal((await account('ivy')).email, 'ivy@container.invalid');
  for (const type of ['git', 'hg'])
    await daemon.createRepo(`ivys-${type}`, type, { owner: 'ivy', private: true });
  await git(await localRepo(), 'push', nginx.through(daemon.repoUrl('ivys-git', ivy)), 'main');
  await hg(folder, 'identify', nginx.through(daemon.repoUrl('ivys-hg', ivy)));
  const [push] = (await rpc('journal.list', { types: ['push.finished'] })).items;
  assert.equal(push.actor.username, 'ivy');
});

test('a forged header counts for nothing, beside the proxy or through it', async () => {
  const forged = {
    'x-forwarded-user': 'ivy',
    'remote-user': 'ivy',
    'x-forwarded-for': '127.0.0.2',
  };
  const direct = new Visitor(daemon, forged);
  assert.equal(await direct.username(), undefined);
  assert.equal((await direct.fetch('ivys-git/info/refs?service=git-upload-pack')).status, 401);
  assert.equal(await throughNginx('admin', forged).username(), undefined);
  assert.equal(await signsIn(ivy, 'ivy'), 'unauthenticated');
});

test("the web server's user is no local administrator, who can still sign in with a password", async () => {
  const visitor = throughNginx('admin');
  assert.match(
    (await visitor.rpc('signIn.getOptions')).refusal,
    /the name `admin` belongs to another account/,
  );
  const clone = await tryGit(
    folder,
    'ls-remote',
    nginx.through(daemon.repoUrl('ivys-git', { ...ivy, username: 'admin' })),
  );
  assert.match(clone.output, /belongs to another account[^]*403/);
  await visitor.signIn(admin);
  assert.equal(await visitor.username(), 'admin');
  const { works, notes } = await rpc('signIn.test', { method: 'container' });
  assert.deepEqual([works, notes.at(-1)], [false, 'this request did not come through a trusted proxy']);
});

test("other sites cannot act as the web server's user", async () => {
  const foreign = throughNginx(ivy.username, { origin: 'http://other.example' });
  await refused(foreign.rpc('user.addApiKey'), 'forbidden', /other sites/);
  const headers = { 'content-type': 'application/x-git-receive-pack-request' };
  const probe = (visitor) =>
    visitor.fetch('ivys-git/git-receive-pack', { method: 'POST', body: '0000', headers });
  assert.deepEqual(
    [(await probe(foreign)).status, (await probe(throughNginx(ivy.username))).status],
    [403, 200],
  );

  const patchAs = async (destination) => {
    const visitor = throughNginx(ivy.username, {
      'sec-fetch-site': 'cross-site',
      'sec-fetch-dest': destination,
    });
    return (await visitor.fetch('ivys-git/changeset-patch/main')).status;
  };
  assert.deepEqual([await patchAs('script'), await patchAs('document')], [401, 200]);
});

test('an inactive user is refused whatever the web server says', async () => {
  await rpc('user.update', { user: 'ivy', active: false });
  assert.equal(await throughNginx(ivy.username).username(), undefined);
  assert.equal(
    (await throughNginx(ivy.username).fetch('ivys-git/info/refs?service=git-upload-pack')).status,
    403,
  );
});

test('Crowd gives accounts, groups and administrators', async () => {
  const password = 'in "crowd"';
  const crowd = await startCrowd([
    {
      name: 'kim',
      password,
      email: 'Kim@corp.example',
      'first-name': 'Kim',
      groups: ['crew', 'crowd-admins'],
    },
    { name: 'left', password, active: false, groups: [] },
    { name: 'claimant', password, email: 'admin@localhost', groups: [] },
    { name: 'unlucky', password },
  ]);
  await configure({ ...crowd, auth_plugins: 'internal, crowd', auth_crowd_admin_groups: 'crowd-admins' });
  assert.equal(await signsIn({ username: 'KIM', password }), 'kim');
  const { email, firstName, admin: isAdmin } = await account('kim');
  assert.deepEqual(
    [email, firstName, isAdmin, await groupsOf('kim')],
    ['kim@corp.example', 'Kim', true, ['crew', 'crowd-admins']],
  );

  assert.equal(await signsIn({ username: 'kim', password: 'wrong' }), 'unauthenticated');
  for (const username of ['left', 'admin', 'kim&x='])
    assert.equal(await signsIn({ username, password }), 'unauthenticated');
  assert.equal(await signsIn({ username: 'claimant', password }), 'forbidden');
  assert.equal(
    await signsIn({ username: 'unlucky', password }),
    'unavailable',
    'no sign-in without the groups',
  );

  assert.equal((await rpc('signIn.test', { method: 'crowd' })).works, true);
  const { notes } = await rpc('signIn.test', {
    method: 'crowd',
    values: { auth_crowd_app_password: 'wrong' },
  });
  assert.match(notes[0], /refuses the application/);
});

test('PAM checks the password and the account, also after a method that is broken', async () => {
  await configure({ auth_plugins: 'pam, internal', auth_pam_service: 'faliro' });
  const password = 'unix secret';
  for (const username of ['admin', 'expired', 'unknown', '-v'])
    assert.equal(await signsIn({ username, password }), 'unauthenticated', username);

  await configure({ auth_plugins: 'crowd, pam, internal', auth_crowd_app_password: 'wrong' });
  assert.equal(await signsIn({ username: 'nobody', password }), 'nobody');
  const { externType, firstName } = await account('nobody');
  assert.deepEqual([externType, firstName.toLowerCase()], ['pam', 'nobody']);
  for (const wrong of ['wrong', '', `${password}\nmore`])
    assert.equal(await signsIn({ username: 'nobody', password: wrong }), 'unauthenticated');
});
