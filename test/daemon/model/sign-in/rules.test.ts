import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { EqualityFilter, FilterParser } from 'ldapts';
import { containerMethod } from '../../../../daemon/model/sign-in/container.ts';
import { planGroups } from '../../../../daemon/model/sign-in/group-rules.ts';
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
  const staysOneValue = (login: string) => {
    const filter = FilterParser.parseString(fillIn('(uid=$login)', { login, dn: 'other' }));
    assert.ok(filter instanceof EqualityFilter);
    assert.equal(filter.value.toString(), login);
    const dn = fillIn('uid=$login,ou=people', { login });
    assert.equal(firstValueOf(dn), login);
    assert.ok(isBelow(dn, 'OU=People'));
  };
  fc.assert(fc.property(awkward, staysOneValue), { seed: 7, numRuns: 500 });
});

test("a group's own name cannot place it below the base", () => {
  assert.equal(isBelow('cn=x\\,ou=groups,dc=corp', 'ou=groups,dc=corp'), false);
  assert.equal(firstValueOf('CN=Sales\\, Z\\C3\\BCrich,OU=Groups'), 'Sales, Zürich');
});

test('group rules pick, rename and skip', () => {
  const cases = [
    ['*', ['Domain Users', 'отдел', 'default'], ['Domain_Users']],
    ['', ['a'], []],
    ['A, отдел = sales, a=both', ['a', 'b', 'Отдел'], ['A', 'both', 'sales']],
    ['Developers=devs, *', ['devs', 'other'], ['other']],
  ] as const;
  for (const [rules, groups, wanted] of cases)
    assert.deepEqual(planGroups(rules, [...groups]).wanted, wanted, rules);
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
