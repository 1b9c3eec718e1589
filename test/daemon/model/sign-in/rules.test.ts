import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { EqualityFilter } from 'ldapts';
import { searchFilter } from '../../../../daemon/model/sign-in/ldap-filter.ts';
import { containerMethod } from '../../../../daemon/model/sign-in/container.ts';
import { Username, UserGroupName } from '../../../../schemas/names.ts';
import { asciiName } from '../../../../daemon/model/sign-in/derived-names.ts';
import { isInAny, planGroups } from '../../../../daemon/model/sign-in/group-rules.ts';
import { fillIn, firstValueOf, isBelow } from '../../../../daemon/model/sign-in/ldap-names.ts';
import { namesIn } from '../../../../daemon/model/sign-in/pam.ts';
import { chainSettings } from '../../../../schemas/settings/sign-in.ts';

const defaults: any = Object.fromEntries(
  Object.entries(chainSettings).map(([name, setting]) => [name, setting.parse(setting.fallback)]),
);
const awkward = fc.string({
  minLength: 1,
  unit: fc.constantFrom(...'*()\\,=+"<>;#$ \0a2é&|!'.split(''), '$dn', '😀'),
});

test('any login stays one value, in a filter and in a distinguished name', () => {
  const staysOneValue = async (login: string) => {
    const filter = await searchFilter(fillIn('(uid=$login)', { login, dn: 'other' }));
    assert.ok(filter instanceof EqualityFilter);
    assert.equal(filter.value.toString(), login);
    const dn = fillIn('uid=$login,ou=people', { login });
    assert.equal(firstValueOf(dn), login);
    assert.ok(isBelow(dn, 'OU=People'));
  };
  return fc.assert(fc.asyncProperty(awkward, staysOneValue), { seed: 7, numRuns: 500 });
});

test("a group's own name cannot place it below the base", () => {
  assert.equal(isBelow('cn=x\\,ou=groups,dc=corp', 'ou=groups,dc=corp'), false);
  assert.equal(firstValueOf('CN=Sales\\, Z\\C3\\BCrich,OU=Groups'), 'Sales, Zürich');
});

test('group rules pick, rename and skip', () => {
  const cases = [
    ['*', ['Domain Users', 'отдел', 'default'], ['Domain_Users', 'отдел', 'default']],
    [
      'developers, /ops/night = night',
      ['/developers', '/ops/night', '/ops/developers'],
      ['developers', 'night'],
    ],
    ['"a,b=c"=d', ['a,b=c', 'a'], ['d']],
    ['', ['a'], []],
    ['A, отдел = sales, a=both', ['a', 'b', 'Отдел'], ['A', 'both', 'sales']],
    ['Developers=devs, *', ['devs', 'other'], ['other']],
  ] as const;
  for (const [rules, groups, wanted] of cases)
    assert.deepEqual(planGroups(rules, [...groups]).wanted, wanted, rules);
});

test("a top-level group of Keycloak's matches with its slash or without", () => {
  for (const list of ['admins', '/admins'])
    assert.ok(isInAny(list, ['/admins']) && isInAny(list, ['admins']));
  assert.equal(isInAny('admins', ['/guests/admins']), false);
});

test('a derived name is legal, or empty', () => {
  const isFit = (text: string) => {
    const [user, group] = [asciiName(text, '.'), asciiName(text, '_')];
    assert.ok(user === '' || Username.safeParse(`${user}2`).success, user);
    assert.ok(group === '' || UserGroupName.safeParse(`${group}2`).success, group);
  };
  fc.assert(fc.property(fc.oneof(awkward, fc.string({ unit: 'binary' }), fc.string()), isFit), {
    seed: 7,
    numRuns: 1000,
  });
  assert.equal(asciiName('Łukasz Groß-Øster', '.'), 'Lukasz.Gross-Oster');
});

test("a proxy's headers are read by their own or their CGI names", () => {
  const recognize = (headers, values = {}) =>
    containerMethod({ ...defaults, ...values }, {} as any).recognize!({
      viaProxy: true,
      headers: new Map(Object.entries(headers)),
    } as any);
  assert.equal(recognize({ 'x-forwarded-user': 'CORP\\ann' })?.username, 'ann');
  assert.equal(recognize({ 'x-forwarded-user': 'ann@x, bob' })?.username, 'ann@x, bob');
  assert.equal(
    recognize({ 'x-forwarded-user': '(null)', remote_user: 'ann', 'remote-user': 'ann' }),
    undefined,
  );
  const named = { auth_container_header: 'Remote-User', auth_container_firstname_header: 'HTTP_X_FIRST' };
  const identity = recognize(
    { 'remote-user': 'zoe', 'x-first': Buffer.from('Zoë').toString('latin1') },
    named,
  );
  assert.deepEqual([identity?.username, identity?.firstName], ['zoe', 'Zoë']);
});

test("names are found in a Unix account's comment", async () => {
  for (const gecos of ['Doe, Jane', 'Jane Doe,,,'])
    assert.deepEqual(await namesIn(gecos, defaults.auth_pam_gecos), { firstName: 'Jane', lastName: 'Doe' });
  await assert.rejects(namesIn('', '('), /not a regular expression/);
});
