import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Agent, request } from 'undici';
import { examineUrl } from '../../daemon/features/operating/doctor/proxy.ts';
import { makeCertificate } from '../support/certificate.ts';
import { startDaemon } from '../support/daemon.ts';
import { startNginx } from '../support/nginx.ts';
import { proxies, startShippedProxy } from '../support/shipped-proxies.ts';
import { largeSources, watchSecurely } from './transfers.ts';

const certificate = await makeCertificate();
const roundTrip = await largeSources(certificate);
const trusted_proxies = '127.0.0.1';
const [atRoot, underPrefix] = await Promise.all([
  startDaemon({ trusted_proxies, http_engine: 'node' }),
  startDaemon({ trusted_proxies, url_prefix: '/code' }),
]);

for (const proxy of proxies) {
  for (const [prefix, daemon] of [
    ['', atRoot],
    ['/code', underPrefix],
  ] as const) {
    test(`large pushes, clones and live updates pass the shipped ${proxy}.conf at ${prefix}/`, async () => {
      const { url, plainUrl } = await startShippedProxy(proxy, daemon, certificate, { prefix });
      const watcher = await watchSecurely(url, certificate);
      for (const type of ['git', 'hg'] as const) {
        const name = `${proxy}-${type}`;
        await daemon.createRepo(name, type);
        await roundTrip(type, url, name);
        await watcher.pushTo(name);
      }

      // From another loopback address, which is no trusted proxy, and with headers that it made up.
      const dispatcher = new Agent({ localAddress: '127.0.0.2', connect: { ca: certificate.ca } });
      const headers = {
        'x-forwarded-for': '192.0.2.1',
        'x-forwarded-host': 'made.up',
        'x-forwarded-proto': 'http',
      };
      const ask = (path, more = {}) => request(url + path, { dispatcher, headers: { ...headers, ...more } });
      const { ticket } = await daemon.rpc('doctor.openProbes');
      const seen: any = await (await ask('/_admin/doctor/echo', { 'x-doctor-ticket': ticket })).body.json();
      assert.deepEqual([seen.address, seen.scheme], ['127.0.0.2', 'https']);
      const feed = await (await ask(`/${proxy}-git/feed/atom`)).body.text();
      assert.ok(feed.includes(`"${url}/${proxy}-git/changeset/`), feed);
      await dispatcher.close();

      const redirect = await fetch(`${plainUrl}${prefix}/a?b`, { redirect: 'manual' });
      assert.match(redirect.headers.get('location')!, new RegExp(`^https://[^/]+${prefix}/a\\?b$`));
    });
  }
}

test("nginx's defaults work with the node engine, and the doctor says what they cost", async () => {
  // Its cap of 1 MB is the one default that no engine can make up for.
  const { url } = await startNginx(atRoot, 'client_max_body_size 0;');
  for (const type of ['git', 'hg'] as const) {
    await atRoot.createRepo(`defaults-${type}`, type);
    await roundTrip(type, url, `defaults-${type}`);
  }
  const findings = await examineUrl(url, async () => (await atRoot.rpc('doctor.openProbes')).ticket);
  const version = findings.find(({ check }) => check === 'HTTP version');
  assert.deepEqual([version?.level, version?.advice], ['warning', ['nginx: proxy_http_version 1.1;']]);
  assert.equal(findings.find(({ check }) => check === 'client address')?.level, 'problem');
});
