import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { createServer, type Socket } from 'node:net';
import { dirname, join } from 'node:path';
import { beforeEach, test } from 'node:test';
import { admin, faliro, startDaemon } from '../../../support/daemon.ts';
import { atEnd, tempFolder, until } from '../../../support/fixtures.ts';
import { freePort, listen } from '../../../support/ports.ts';
import { refused } from '../../../support/refusal.ts';
import { git, hg, run, tryHg } from '../../../support/run.ts';
import { manager, SUFFIX, startSlapd } from '../../../support/slapd.ts';
import { Visitor } from '../../../support/visitor.ts';
import { signInCalls } from './support.ts';

const [directory, daemon] = await Promise.all([
  startSlapd(),
  startDaemon({ auth_ldap_base_dn: `ou=people,${SUFFIX}`, auth_cache_time: '1h', log_level: 'debug' }),
]);
const { rpc } = daemon;
const { configure, signsIn, account, groupsOf } = signInCalls(daemon);
const usual = {
  auth_plugins: 'kallithea.lib.auth_modules.auth_ldap, internal',
  extern_activate: 'auto',
  auth_ldap_host: '127.0.0.1',
  auth_ldap_port: directory.port,
  auth_ldap_tls_kind: 'PLAIN',
  auth_ldap_timeout: '1m',
  auth_ldap_dn_user: manager.dn,
  auth_ldap_dn_pass: manager.password,
  auth_ldap_attr_login: 'uid',
  auth_ldap_attr_groups: '',
  auth_ldap_group_filter: '',
  auth_ldap_admin_groups: '',
};
beforeEach(() => configure(usual));

const trial = (values, { username = '', password = '' } = {}) =>
  rpc('signIn.test', { method: 'ldap', values: { ...usual, ...values }, username, password });

test('a directory user gets one account, and uses it in the browser, git and hg with one bind', async () => {
  const bob = await directory.addPerson('bob');
  const { user } = await new Visitor(daemon).signIn(bob);
  assert.deepEqual(
    [user.externType, user.externName, user.email, user.firstName, user.admin],
    ['ldap', bob.dn, 'bob@corp.example', 'Zoë', false],
  );
  for (const login of ['BOB', 'bob@corp.example']) assert.equal(await signsIn(bob, login), 'bob');
  await daemon.createRepo('bobs-git', 'git', { owner: 'bob', private: true });
  await daemon.createRepo('bobs-hg', 'hg', { owner: 'bob', private: true });
  await git(tempFolder(), 'clone', daemon.repoUrl('bobs-git', bob));
  await hg(tempFolder(), 'identify', daemon.repoUrl('bobs-hg', bob));
  assert.equal(await directory.bindsAs(bob), 1);

  const wrong = await tryHg(
    tempFolder(),
    'identify',
    daemon.repoUrl('bobs-hg', { ...bob, password: 'wrong' }),
  );
  assert.match(wrong.output, /authorization failed/);
  assert.equal(await directory.bindsAs(bob), 2, 'one failed bind, however often hg tries');
});

test('empty passwords, filter characters and other spellings reach no bind', async () => {
  const cat = await directory.addPerson('cat');
  assert.equal(await signsIn({ ...cat, password: '' }), 'unauthenticated');
  for (const login of [
    'c*',
    '*',
    'cat)(uid=*',
    'x)(|(uid=cat',
    'cat\0',
    'cat,ou=people',
    '\\63at',
    'cat ',
    'ｃat',
    '',
  ])
    assert.equal(await signsIn(cat, login), 'unauthenticated', login);
  assert.equal(await directory.bindsAs(cat), 0);
});

test("an entry with a local administrator's name or address gets nothing", async () => {
  const namesake = await directory.addPerson('admin');
  assert.equal(await signsIn(namesake), 'unauthenticated');
  assert.equal(await signsIn(admin), 'admin');
  assert.equal(await directory.bindsAs(namesake), 0, 'a local password never goes to the directory');

  const claimant = await directory.addPerson('claimant', { mail: 'admin@localhost' });
  await refused(
    new Visitor(daemon).signIn(claimant),
    'forbidden',
    /admin@localhost` belongs to another account/,
  );
  await configure({ auth_ldap_attr_login: 'mail' });
  await refused(
    new Visitor(daemon).signIn({ ...namesake, username: 'admin@corp.example' }),
    'forbidden',
    /name `admin` belongs/,
  );
  assert.equal((await account('admin')).externType, 'internal');
});

test('a new account may have to wait, and an inactive one is refused at once', async () => {
  await configure({ extern_activate: 'manual' });
  const dan = await directory.addPerson('dan');
  await refused(new Visitor(daemon).signIn(dan), 'forbidden', /awaits approval/);
  for (const [active, outcome] of [
    [true, 'dan'],
    [false, 'forbidden'],
  ]) {
    await rpc('user.update', { user: 'dan', active });
    assert.equal(await signsIn(dan), outcome);
  }
});

test('an account that is handed to the directory loses its local password', async () => {
  const local = await daemon.createUser('moved');
  const entry = await directory.addPerson('moved');
  await rpc('user.update', { user: 'moved', externType: 'ldap' });
  assert.deepEqual([await signsIn(local), await signsIn(entry)], ['unauthenticated', 'moved']);
  await configure({ auth_plugins: 'internal' });
  assert.deepEqual([await signsIn(local), await signsIn(entry)], ['unauthenticated', 'unauthenticated']);
});

test("groups, names and the administrator's flag follow the directory, and leave local groups alone", async () => {
  const [eve, other] = [await directory.addPerson('eve'), await directory.addPerson('other')];
  const leads = await directory.addGroup('Team Leads', [eve, other]);
  for (const name of ['Developers', 'payroll']) await directory.addGroup(name, [eve]);
  await directory.addGroup('elsewhere', [eve], 'people');
  for (const name of ['payroll', 'devs', 'chess']) await rpc('userGroup.create', { name });
  await configure({
    auth_ldap_attr_groups: 'memberof',
    auth_ldap_group_base_dn: `ou=Groups, ${SUFFIX}`,
    auth_ldap_groups: 'developers=devs, *',
    auth_ldap_admin_groups: 'team leads',
  });
  await signsIn(eve);
  assert.deepEqual([await groupsOf('eve'), (await account('eve')).admin], [['Team_Leads', 'devs'], true]);
  assert.equal((await rpc('userGroup.get', { userGroup: 'Team_Leads' })).externType, 'ldap');

  await rpc('userGroup.addMember', { userGroup: 'chess', user: 'eve' });
  await directory.replace(leads, 'member', [other.dn]);
  await directory.replace(eve, 'sn', ['Married']);
  await directory.replace(eve, 'mail', ['admin@localhost']);
  await configure({ auth_ldap_attr_groups: '', auth_ldap_group_filter: '(member=$dn)' });
  await signsIn(eve);
  const { admin: isAdmin, lastName, email } = await account('eve');
  assert.deepEqual(
    [await groupsOf('eve'), isAdmin, lastName, email],
    [['chess', 'devs'], false, 'Married', 'eve@corp.example'],
  );
});

test('a directory that hangs or is down delays no local user, and disables nobody', async () => {
  const fay = await directory.addPerson('fay');
  assert.equal(await signsIn(fay), 'fay');
  const held: Socket[] = [];
  const silent = createServer((socket) => held.push(socket.on('error', () => {}).resume()));
  atEnd(() => silent.close());
  await configure({ auth_ldap_port: await listen(silent), auth_ldap_dn_pass: manager.password });
  const waiting = signsIn(fay);
  await until(() => held.length > 0, 'a connection to the directory');
  assert.deepEqual(
    [await signsIn(admin), await signsIn({ ...admin, password: 'wrong' })],
    ['admin', 'unauthenticated'],
  );
  assert.equal(held.length, 1);
  held[0].destroy();
  assert.equal(await waiting, 'unavailable');

  await configure({ auth_ldap_timeout: '0.05s', auth_ldap_tls_kind: 'start_tls' });
  await refused(new Visitor(daemon).signIn(fay), 'unavailable', /ldap cannot check passwords now/);
  await until(() => daemon.output.stderr.includes('did not answer in time'), 'the cause in the log');

  await configure({ ...usual, auth_ldap_host: `127.0.0.1:${await freePort()}, 127.0.0.1` });
  assert.equal(await signsIn(fay), 'fay');
});

test('unsaved settings can be tried: encryption, certificates, search accounts, filters and scopes', async () => {
  const gil = await directory.addPerson('gil');
  const ldaps = { auth_ldap_tls_kind: 'LDAPS', auth_ldap_port: directory.tlsPort };
  const startTls = { auth_ldap_tls_kind: 'START_TLS' };
  const works = [
    { ...ldaps, auth_ldap_cacertdir: dirname(directory.certificate) },
    { ...ldaps, auth_ldap_tls_reqcert: 'NEVER' },
    { ...startTls, auth_ldap_cacertdir: directory.certificate },
    { auth_ldap_dn_user: '', auth_ldap_dn_pass: '' },
    { auth_ldap_dn_user: `uid=$login,ou=people,${SUFFIX}`, auth_ldap_dn_pass: '' },
    { auth_ldap_filter: 'objectClass=person', auth_ldap_search_scope: 'ONELEVEL' },
  ];
  for (const values of works) {
    const outcome = await trial(values, gil);
    assert.equal(outcome.account?.email, 'gil@corp.example', JSON.stringify([values, outcome]));
    assert.equal((await trial(values)).works, true, JSON.stringify(values));
  }
  const fails = [
    [ldaps, /self.signed certificate/],
    [startTls, /self.signed certificate/],
    [
      { ...startTls, auth_ldap_host: 'localhost', auth_ldap_cacertdir: directory.certificate },
      /does not match/,
    ],
    [{ ...ldaps, auth_ldap_cacertdir: tempFolder() }, /no PEM certificate/],
    [{ auth_ldap_dn_pass: 'wrong' }, /search account is refused: invalid credentials/],
    [{ auth_ldap_dn_pass: '' }, /auth_ldap_dn_pass is not set/],
    [{ auth_ldap_host: '' }, /auth_ldap_host is not set/],
    [{ auth_ldap_filter: '(sn=Other)' }, /finds nobody/],
    [{ auth_ldap_search_scope: 'BASE' }, /finds nobody/],
  ] as const;
  for (const [values, reason] of fails) {
    const outcome = await trial(values, gil);
    assert.equal(outcome.works, false, JSON.stringify(values));
    assert.match(outcome.notes.join('\n'), reason);
  }
  await refused(account('gil'), 'not_found');
});

test('the search password is never shown, stored in clear, or sent to another server unasked', async () => {
  const settings = await rpc('signIn.getSettings');
  const setting = (wanted) => settings.find(({ name }) => name === wanted);
  assert.deepEqual(setting('auth_ldap_dn_pass'), {
    name: 'auth_ldap_dn_pass',
    value: '',
    fixed: false,
    isSet: true,
  });
  const values = { auth_ldap_port: await freePort() };
  await refused(configure(values), 'invalid_input', /give auth_ldap_dn_pass again/);
  await refused(
    rpc('signIn.test', { method: 'ldap', values }),
    'invalid_input',
    /give auth_ldap_dn_pass again/,
  );
  const store = readFileSync(join(daemon.dataDir, 'store', 'data.mdb'), 'latin1');
  assert.ok(store.includes(manager.dn));
  for (const text of [store, daemon.output.stderr]) assert.doesNotMatch(text, /manager-secret|-in-directory/);

  assert.equal(setting('auth_ldap_base_dn').fixed, true);
  await refused(configure({ auth_ldap_base_dn: SUFFIX }), 'invalid_input', /fixed by the ini file/);
  await refused(configure({ auth_plugins: 'internal, kerberos' }), 'invalid_input', /must be a list of/);
  await refused(
    configure({ auth_ldap_groups: 'a=b/c' }),
    'invalid_input',
    /cannot be the name of a user group/,
  );
});

test('administrators cannot switch off their own way in, and the local socket brings it back', async () => {
  await refused(configure({ auth_plugins: 'ldap' }), 'conflict', /shut you out/);
  await refused(configure({ auth_internal_enabled: false }), 'conflict', /shut you out/);
  const hal = await directory.addPerson('hal');
  const visitor = new Visitor(daemon);
  await visitor.signIn(hal);
  await rpc('user.update', { user: 'hal', admin: true });
  const change = (values) => visitor.rpc('signIn.updateSettings', { values });
  await refused(change({ auth_plugins: 'internal' }), 'conflict', /you sign in through LDAP/);
  await change({ auth_internal_enabled: false });
  assert.equal(await signsIn(admin), 'unauthenticated');
  await run(process.execPath, [
    faliro,
    'call',
    '--data',
    daemon.dataDir,
    'signIn.updateSettings',
    'values:{"auth_plugins":"internal","auth_internal_enabled":true}',
  ]);
  assert.equal(await signsIn(admin), 'admin');
});
