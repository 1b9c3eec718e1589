// What the daemon itself connects to, over TLS. nginx stands in front of the other side, as it would there.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { json } from 'node:stream/consumers';
import { test } from 'node:test';
import { makeCertificate, type TestCertificate } from '../../support/certificate.ts';
import { admin, startDaemon } from '../../support/daemon.ts';
import { until } from '../../support/fixtures.ts';
import { startShippedProxy } from '../../support/shipped-proxies.ts';
import { startSmtp } from '../../support/smtp.ts';
import { jobEnded, listen, tipOf, workingCopy } from '../features/changing/remotes/support.ts';

const [trusted, unknown] = [await makeCertificate(), await makeCertificate('unknown')];
const smtp = await startSmtp({ security: 'tls', account: { username: 'faliro', password: 'pä55 word' } });
const [daemon, far] = await Promise.all([
  startDaemon(
    { ...smtp.settings, outbound_allow: '127.0.0.1 localhost', webhook_attempts: 1 },
    { env: { NODE_EXTRA_CA_CERTS: trusted.certFile } },
  ),
  startDaemon(),
]);
const { rpc } = daemon;
const signedIn = (url: string) => url.replace('//', `//${admin.username}:${admin.password}@`);
const [good, forged] = await Promise.all(
  [trusted, unknown].map(async (each) => signedIn((await startShippedProxy('nginx', far, each)).url)),
);
/** The trusted certificate is not for this name. */
const misnamed = (url: string) => url.replace('127.0.0.1', 'localhost');

for (const type of ['git', 'hg']) {
  test(`${type}: an import, a pull and a mirror go over HTTPS, and only to a certificate that holds`, async () => {
    const source = await workingCopy(type, await far.createRepo(type, type, { private: true }));
    const first = await source.commit('one');
    const importFrom = (base: string) => rpc('repo.import', { name: type, type, url: `${base}/${type}` });
    await assert.rejects(importFrom(forged!), /self.signed certificate.*NODE_EXTRA_CA_CERTS/);
    await assert.rejects(importFrom(misnamed(good!)), /does not match certificate/);
    assert.equal((await importFrom(good!)).repo.tip.id, first);

    const second = await source.commit('two');
    await jobEnded(daemon, (await rpc('repo.pull', { repo: type })).jobId);
    assert.equal(await tipOf(daemon, type), second);

    await far.createRepo(`mirror-${type}`, type, { private: true });
    await rpc('mirror.create', { repo: type, url: `${good}/mirror-${type}` });
    await until(async () => (await tipOf(far, `mirror-${type}`)) === second, 'the mirror to follow');
  });
}

test('a webhook is posted over HTTPS, and only to a certificate that holds', async () => {
  const heard: string[] = [];
  async function receiver({ ca, keyFile }: TestCertificate) {
    const server = createServer({ cert: ca, key: readFileSync(keyFile) }, (request, response) => {
      void json(request).then((event: any) =>
        response.end(String(heard.push(`${request.url} ${event.type}`))),
      );
    });
    return `https://${await listen(server, '127.0.0.1')}`;
  }
  const url = await receiver(trusted);
  const repo = 'hooked';
  await daemon.createRepo(repo, 'git');
  const hooks = [];
  for (const each of [`${url}/good`, `${await receiver(unknown)}/forged`, `${misnamed(url)}/misnamed`])
    hooks.push(await rpc('webhook.create', { repo, url: each, events: ['repo.updated'] }));
  await rpc('repo.update', { repo, description: 'changed' });
  const [delivered, ...failed] = await Promise.all(
    hooks.map(({ id }) =>
      until(async () => {
        const { lastDelivery } = await rpc('webhook.get', { repo, id });
        return ['delivered', 'failed'].includes(lastDelivery?.state) && JSON.stringify(lastDelivery);
      }, 'a delivery to end'),
    ),
  );
  assert.match(delivered, /"delivered"/);
  assert.match(failed[0], /self.signed certificate/);
  assert.match(failed[1], /does not match certificate/);
  assert.deepEqual(heard, ['/good repo.updated']);
});

test('mail goes over TLS from the start, with a password', async () => {
  await rpc('mail.sendTest', { email: 'someone@example.com' });
  const { secure, user } = await smtp.take('someone@example.com');
  assert.deepEqual([secure, user], [true, 'faliro']);
});
