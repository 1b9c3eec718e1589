import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { loadSettings } from '../../../../daemon/base/config/load-settings.ts';
import { jsonReply } from '../../../../daemon/base/http/exchange.ts';
import { clientFinder } from '../../../../daemon/base/http/forwarding.ts';
import { SiteUrl } from '../../../../daemon/base/http/site-url.ts';
import { engines } from '../../../support/daemon.ts';
import { tempFolder } from '../../../support/fixtures.ts';
import { startServer } from './support.ts';

const data_dir = tempFolder();
const settingsOf = (flags) => loadSettings({ flags: { data_dir, ...flags }, env: {} });
const trusting = { trusted_proxies: '10.0.0.0/8, ::1' };
const find = (flags, peer, headers) =>
  clientFinder(settingsOf(flags))(peer, new Map(Object.entries(headers)));

test('the client is the first stranger from the right', () => {
  for (const [peer, list, client] of [
    ['10.0.0.1', '192.0.2.1', '192.0.2.1'],
    ['::ffff:10.0.0.1', '198.51.100.1, 192.0.2.1, 10.0.0.2', '192.0.2.1'],
    ['0:0:0:0:0:0:0:1', '10.0.0.3,10.0.0.2', '10.0.0.3'],
    ['10.0.0.1', '192.0.2.1:4711', '192.0.2.1'],
    ['10.0.0.1', '[2001:DB8:0::1]:4711', '2001:db8::1'],
    ['10.0.0.1', '192.0.2.1, unknown', '10.0.0.1'],
    ['10.0.0.1', '0x7f.1', '10.0.0.1'],
    ['10.0.0.1', '', '10.0.0.1'],
    ['192.0.2.9', '10.0.0.2', '192.0.2.9'],
    ['', '192.0.2.1', 'local'],
  ]) {
    assert.equal(find(trusting, peer, { 'x-forwarded-for': list }).peerAddress, client, `${peer} ${list}`);
  }
});

test('nothing that a client puts in front of its own address counts', () => {
  const finder = clientFinder(settingsOf(trusting));
  const claims = fc.array(fc.oneof(fc.ipV4(), fc.ipV6(), fc.constant('10.0.0.7'), fc.string()));
  const property = fc.property(claims, (claimed) => {
    const headers = new Map([['x-forwarded-for', [...claimed, '192.0.2.1'].join(', ')]]);
    assert.equal(finder('10.0.0.1', headers).peerAddress, '192.0.2.1');
    assert.deepEqual(finder('192.0.2.2', headers), {
      peerAddress: '192.0.2.2',
      viaProxy: false,
      scheme: 'http',
    });
  });
  fc.assert(property, { seed: 1 });
});

test("Kallithea's keys choose the headers", () => {
  const headers = {
    'x-real-ip': '192.0.2.1',
    'x-forwarded-for': '192.0.2.2',
    'remote-addr': '192.0.2.3',
    'x-url-scheme': 'HTTPS',
    'x-forwarded-proto': 'http',
  };
  for (const [flags, peerAddress, scheme] of [
    [{}, '192.0.2.2', 'http'],
    [{ remote_addr_variable: 'HTTP_X_REAL_IP', https_fixup: 'true' }, '192.0.2.1', 'https'],
    [{ remote_addr_variable: 'X-Real-IP', url_scheme_variable: 'HTTP_X_URL_SCHEME' }, '192.0.2.1', 'https'],
    [{ remote_addr_variable: 'REMOTE_ADDR', force_https: 'true' }, '10.0.0.1', 'https'],
  ] as const) {
    assert.deepEqual(find({ ...trusting, ...flags }, '10.0.0.1', headers), {
      peerAddress,
      viaProxy: true,
      scheme,
    });
  }
  assert.equal(find({ https_fixup: 'true' }, '10.0.0.1', headers).scheme, 'http');
  assert.throws(() => settingsOf({ trusted_proxies: 'proxy.example' }), /must be a list of addresses/);
});

test('links follow forwarded headers until proxies are named, and then only theirs', () => {
  const sent = { host: 'inner:5000', 'x-forwarded-host': 'example.com', 'x-forwarded-proto': 'https' };
  const baseFor = (flags, peer) => {
    const request: any = { headers: new Map(Object.entries(sent)), ...find(flags, peer, sent) };
    return new SiteUrl(settingsOf({ url_prefix: '/code', ...flags })).baseFor(request);
  };
  assert.equal(baseFor({}, '192.0.2.1'), 'https://example.com/code');
  assert.equal(baseFor(trusting, '10.0.0.1'), 'https://example.com/code');
  assert.equal(baseFor(trusting, '192.0.2.1'), 'http://inner:5000/code');
  assert.equal(baseFor({ canonical_url: 'https://a.example/' }, '192.0.2.1'), 'https://a.example');
  assert.equal(new SiteUrl(settingsOf({ force_https: 'true' })).base, 'https://127.0.0.1:5000');
});

for (const engine of engines) {
  test(`${engine}: routes see the forwarded client, and HSTS goes out over HTTPS only`, async () => {
    const { url, route } = await startServer(engine, { trusted_proxies: '127.0.0.1', use_htsts: 'true' });
    const path = route(({ peerAddress, viaProxy, scheme }) =>
      jsonReply(200, [peerAddress, viaProxy, scheme]),
    );
    const headers = { 'x-forwarded-for': '192.0.2.1', 'x-forwarded-proto': 'https' };
    const [secure, plain] = [await fetch(url + path, { headers }), await fetch(url + path)];
    assert.deepEqual(await secure.json(), ['192.0.2.1', true, 'https']);
    assert.equal(secure.headers.get('strict-transport-security'), 'max-age=8640000; includeSubDomains');
    assert.deepEqual(await plain.json(), ['127.0.0.1', true, 'http']);
    assert.equal(plain.headers.get('strict-transport-security'), null);
  });
}
