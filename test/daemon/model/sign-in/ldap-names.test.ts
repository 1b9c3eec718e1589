// Names and filters of a real directory that are not plain ASCII words.
import assert from 'node:assert/strict';
import { beforeEach, test } from 'node:test';
import fc from 'fast-check';
import { Client } from 'ldapts';
import { parseFilter, searchFilter } from '../../../../daemon/model/sign-in/ldap-filter.ts';
import { startDaemon } from '../../../support/daemon.ts';
import { atEnd, tempFolder } from '../../../support/fixtures.ts';
import { mutatedText, seededRuns } from '../../../support/fuzz.ts';
import { refused } from '../../../support/refusal.ts';
import { attempt, git, hg } from '../../../support/run.ts';
import { manager, SUFFIX, startSlapd } from '../../../support/slapd.ts';
import { signInCalls } from './support.ts';

const [directory, daemon] = await Promise.all([startSlapd(), startDaemon()]);
const { rpc } = daemon;
const { configure, signsIn, account, groupsOf } = signInCalls(daemon);
beforeEach(() =>
  configure({
    auth_plugins: 'internal, ldap',
    auth_ldap_host: '127.0.0.1',
    auth_ldap_port: directory.port,
    auth_ldap_tls_kind: 'plain',
    auth_ldap_dn_user: manager.dn,
    auth_ldap_dn_pass: manager.password,
    auth_ldap_base_dn: SUFFIX,
    auth_ldap_filter: '',
    auth_ldap_attr_login: 'uid',
    auth_ldap_group_filter: '(member=$dn)',
    auth_ldap_groups: '*',
    auth_ldap_admin_groups: '',
  }),
);
let people = 0;
const addPerson = (uid, more = {}) =>
  directory.addPerson(uid, { mail: `p${++people}@corp.example`, ...more });

test('any login gets a legal user name, and then works under either', async () => {
  const names = { jürgen: 'jurgen', "o'brien": 'obrien', 'Ann Lee': 'Ann.Lee', 山田: 'p4' };
  for (const [uid, username] of Object.entries(names)) {
    const entry = await addPerson(uid);
    const logins = [uid, uid.toUpperCase(), username, (await signsIn(entry), await account(username)).email];
    for (const login of logins) assert.equal(await signsIn(entry, login), username, login);
  }
  const jürgen = { username: 'jürgen', password: 'jürgen-in-directory' };
  await daemon.createRepo('git', 'git', { owner: 'jurgen', private: true });
  await git(tempFolder(), 'clone', daemon.repoUrl('git', jürgen));
  // hg 6.3 itself fails on credentials that are not ASCII.
  await daemon.createRepo('hg', 'hg', { owner: 'Ann.Lee', private: true });
  await hg(
    tempFolder(),
    'clone',
    daemon.repoUrl('hg', { username: 'Ann Lee', password: 'Ann Lee-in-directory' }),
  );
  const { key } = await rpc('user.resetApiKey', { user: 'jurgen' });
  assert.equal(await signsIn({ ...jürgen, password: key }), 'jurgen');

  const namesake = await addPerson('jurgen');
  assert.deepEqual(
    [await signsIn(namesake), await signsIn(namesake), await signsIn(jürgen, 'jurgen')],
    ['jurgen2', 'jurgen2', 'jurgen'],
  );
  await rpc('user.update', { user: 'jurgen', username: 'jm' });
  assert.deepEqual([await signsIn(jürgen), await signsIn(jürgen, 'jm')], ['jm', 'jm']);
});

test('an account that an administrator made is found by its outside name, as a login or a DN', async () => {
  const [zoë, åsa, zoe] = [await addPerson('zoë'), await addPerson('åsa'), await addPerson('zoe')];
  await daemon.createUser('zoe', { externType: 'ldap', externName: 'zoë' });
  await daemon.createUser('asa.b', { externType: 'ldap', externName: åsa.dn });
  assert.deepEqual(
    [await signsIn(zoe), await signsIn(zoë, 'zoe'), await signsIn(åsa)],
    ['zoe2', 'zoe', 'asa.b'],
  );
});

test('two people whose addresses start alike get two accounts', async () => {
  await configure({ auth_ldap_attr_login: 'mail' });
  for (const [realm, username] of Object.entries({ north: 'sam', south: 'sam.south' })) {
    const entry = await addPerson(realm, { mail: `sam@${realm}.example` });
    for (const login of [`sam@${realm}.example`, username])
      assert.equal(await signsIn(entry, login), username);
  }
});

test('whoever gets the DN of someone who has left does not get their account', async () => {
  await configure({ auth_ldap_attr_login: 'employeeNumber' });
  const entry = await addPerson('desk', { employeeNumber: 'first' });
  assert.equal(await signsIn(entry, 'first'), 'first');
  await directory.replace(entry, 'employeeNumber', ['second']);
  await directory.replace(entry, 'mail', ['second@corp.example']);
  assert.equal(await signsIn(entry, 'second'), 'second');
});

test('any group gets a user group of its own, or is reported', async () => {
  const [kim, max] = [await addPerson('kim'), await addPerson('max')];
  for (const cn of ['Büro', 'R&D, Berlin', 'отдел', 'chess']) await directory.addGroup(cn, [kim]);
  for (const cn of ['Buro', 'R&D; Berlin']) await directory.addGroup(cn, [max]);
  await rpc('userGroup.create', { name: 'chess' });
  for (const entry of [kim, max, kim]) await signsIn(entry);
  assert.deepEqual(
    [await groupsOf('kim'), await groupsOf('max')],
    [
      ['Buro', 'R_D_Berlin', 'group'],
      ['Buro2', 'R_D_Berlin2'],
    ],
  );
  assert.match((await rpc('userGroup.get', { userGroup: 'group' })).description, /“отдел” in ldap/);
  const { notes } = await rpc('signIn.test', { method: 'ldap', username: 'kim', password: kim.password });
  assert.match(notes.at(-1), /`chess` does not come from ldap/);
  assert.ok(daemon.log().some(({ note }) => note?.includes('`chess`')));

  await configure({
    auth_ldap_groups: 'büro, "R&D, Berlin" = research',
    auth_ldap_admin_groups: '"R&D, Berlin"',
  });
  for (const entry of [kim, max]) await signsIn(entry);
  assert.deepEqual([await groupsOf('kim'), await groupsOf('max')], [['Buro', 'research'], []]);
  assert.deepEqual([(await account('kim')).admin, (await account('max')).admin], [true, false]);
});

const FILTERS = [
  '(& (objectClass=person) (sn=Tester))',
  '(|\n  (uid=kim)\n\t(uid=max) )',
  '( ! (uid=k*))',
  'uid=j\\c3\\bcrgen',
  '(givenName=*\\c3\\ab)',
  '(uid=*a*n*)',
  '(cn=R&D, Berlin)',
  '(2.5.4.3=kim)',
  '(cn;lang-de=*)',
  '(uid:caseExactMatch:=Ann Lee)',
  '(ou:dn:=groups)',
  '(:dn:2.5.13.2:=people)',
  '(sn~=Testr)',
  '(createTimestamp>=20200101000000Z)',
  '(description=a\\28b\\)\\*)',
  '(&)',
  '(|)',
];

test('a filter that ldapsearch takes finds the same entries', async () => {
  await addPerson('marked', { description: 'a(b)*' });
  const url = `ldap://127.0.0.1:${directory.port}`;
  const client = new Client({ url });
  atEnd(() => client.unbind());
  const pieces = fc.constantFrom(...' ()&|!*=:\\'.split(''), '(uid=kim)', '\\2a');
  const mutated = fc.sample(mutatedText(fc.constantFrom(...FILTERS), pieces), seededRuns(120));
  let taken = 0;
  for (const filter of [...FILTERS, ...mutated]) {
    const theirs = await attempt('ldapsearch', [
      '-x',
      '-LLL',
      '-H',
      url,
      '-b',
      SUFFIX,
      '--',
      filter,
      'entryUUID',
    ]);
    assert.ok(theirs.code === 0 || !FILTERS.includes(filter), filter);
    // Without `=` it takes the word for an attribute to show.
    if (theirs.code !== 0 || (!filter.includes('=') && !FILTERS.includes(filter))) {
      // Ours may take more, but says why it does not.
      assert.ok(await searchFilter(filter).catch((error) => error instanceof SyntaxError), filter);
      continue;
    }
    const { searchEntries } = await client.search(SUFFIX, {
      filter: await searchFilter(filter),
      attributes: ['entryUUID'],
    });
    assert.deepEqual(
      searchEntries.map(({ entryUUID }) => entryUUID),
      [...theirs.stdout.matchAll(/entryUUID: (.*)/g)].map(([, id]) => id),
      filter,
    );
    taken++;
  }
  assert.ok(taken > FILTERS.length + 10);
});

test('a filter may have spaces, and a broken one is refused when it is saved', async () => {
  await configure({
    auth_ldap_filter: FILTERS[0],
    auth_ldap_group_filter: '(& (objectClass=groupOfNames)\n (member=$dn))',
  });
  assert.equal(await signsIn({ username: 'max', password: 'max-in-directory' }), 'max');
  await refused(configure({ auth_ldap_filter: '(&(sn=T)' }), 'invalid_input', /`\)` is missing at the end/, {
    field: 'auth_ldap_filter',
  });
  assert.throws(() => parseFilter('(a=b))(|(c=d)'), /follows the end/);
});
