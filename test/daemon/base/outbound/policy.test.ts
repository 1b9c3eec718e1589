import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { objectionTo } from '../../../../daemon/base/outbound/policy.ts';
import { splitUrl } from '../../../../daemon/base/outbound/urls.ts';
import { outboundSettings } from '../../../../schemas/settings/outbound.ts';

const parse = (text: string) => outboundSettings.outbound_allow.parse(text);
const rules = (allow = '', deny = '') => ({ outbound_allow: parse(allow)!, outbound_deny: parse(deny)! });
const verdict = (address: string, given = rules(), host = 'example.org') =>
  objectionTo(given, host, address)?.why;

test('by default only public addresses pass', () => {
  const cases = {
    'a loopback address': '127.0.0.1 127.255.0.9 ::1 ::ffff:127.0.0.1 64:ff9b::7f00:1',
    'a link-local address': '169.254.1.1 fe80::1 fe80::1%eth0',
    'a private address': '10.0.0.1 172.31.255.255 192.168.1.1 100.64.0.1 fd00::1',
    'a reserved address':
      '0.0.0.0 0.1.2.3 :: ::7f00:1 224.0.0.1 255.255.255.255 198.18.0.1 2002:7f00:1:: ff02::1',
  };
  for (const [why, addresses] of Object.entries(cases))
    for (const address of addresses.split(' ')) assert.equal(verdict(address), why, address);
  for (const address of ['93.184.216.34', '172.32.0.1', '2a00:1450::1'])
    assert.equal(verdict(address), undefined);
});

test('the lists take names and networks, and denial wins', () => {
  const given = rules('10.0.0.0/8, CI.example.org fd00::/8', '10.9.0.0/16 93.184.216.34 bad.example.org');
  assert.equal(verdict('10.1.2.3', given), undefined);
  assert.equal(verdict('fd00::1', given), undefined);
  assert.equal(verdict('192.168.0.1', given, 'ci.example.org'), undefined);
  assert.equal(verdict('192.168.0.1', given), 'a private address');
  assert.equal(verdict('10.9.0.1', given, 'ci.example.org'), 'on the deny list');
  assert.equal(verdict('93.184.216.34', given), 'on the deny list');
  assert.equal(verdict('10.1.2.3', given, 'BAD.example.org.'), 'on the deny list');
  for (const bad of ['10.0.0.0/33', '10.1', '10.0.0.0/', 'http://x', '*.example.org'])
    assert.equal(parse(bad), undefined, bad);
});

test('an IPv4 address is judged alike in its IPv6 forms', () => {
  const given = rules('10.0.0.0/8', '64.0.0.0/2');
  fc.assert(
    fc.property(fc.ipV4(), fc.constantFrom('::ffff:', '64:ff9b::'), (address, prefix) => {
      assert.equal(verdict(prefix + address, given), verdict(address, given));
    }),
    { seed: 1, numRuns: 500 },
  );
});

test('any encoded password is parted from its URL', () => {
  fc.assert(
    fc.property(
      fc.string({ unit: 'grapheme', minLength: 1 }),
      fc.constantFrom('https', 'svn'),
      (password, scheme) => {
        const { url, credentials } = splitUrl(`${scheme}://me:${encodeURIComponent(password)}@host/path`, [
          scheme,
        ]);
        assert.deepEqual([url.href, credentials], [`${scheme}://host/path`, { username: 'me', password }]);
      },
    ),
    { seed: 1 },
  );
});

test('a password that is not encoded is refused without being repeated', () => {
  for (const password of ['12/secret', '/secret', 'x/secret', '1?secret', 'x#secret', 'a\nsecret'])
    assert.throws(
      () => splitUrl(`https://me:${password}@host/path`, ['https']),
      /^(?!.*secret).*not a valid URL/s,
    );
});
