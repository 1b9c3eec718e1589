import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { Agent, setGlobalDispatcher } from 'undici';
import { makeCertificate } from '../support/certificate.ts';
import { admin } from '../support/daemon.ts';
import { startShippedProxy } from '../support/shipped-proxies.ts';
import { tipOf } from '../daemon/features/changing/remotes/support.ts';
import { faultsOf, fork, systems } from '../daemon/features/team/review/support.ts';
import { assertLands, sceneFor } from './scene.ts';
import { startSite } from './site.ts';
import { ways } from './ways.ts';

const certificate = await makeCertificate();
Object.assign(process.env, certificate.env);
setGlobalDispatcher(new Agent({ connect: { ca: certificate.ca } }));

const prefix = '/code';
const settings = {
  tls_certificate: certificate.certFile,
  tls_key: certificate.keyFile,
  url_prefix: prefix,
  trusted_proxies: '127.0.0.1',
};
const reach = async (url) =>
  (await startShippedProxy('nginx', { url: new URL(url).origin }, certificate, { prefix })).url;
const sites = await Promise.all(systems.map((system) => startSite(system, settings, { reach })));

describe('with TLS, a URL prefix and a proxy', { concurrency: true }, () => {
  for (const site of sites)
    describe(site.type, { concurrency: false }, () => {
      const { daemon, type, rpc } = site;

      for (const [name, way] of Object.entries<any>(ways))
        test(`${type}: ${name}`, async () => {
          const scene = await sceneFor(site, way);
          await assertLands(scene, way, await way.prepare(scene, 'ordinary'));
        });

      test(`${type}: a fork pulls from its origin`, async () => {
        const { repo } = await sceneFor(site, {});
        await fork(daemon, repo, 'follower', admin);
        await site.push(site.histories.ordinary, daemon.repoUrl(repo), site.main);
        assert.equal((await rpc('repo.pull', { repo: 'follower' })).changed, true);
        assert.equal(await tipOf(daemon, 'follower'), await tipOf(daemon, repo));
        assert.deepEqual(faultsOf(daemon), []);
      });
    });
});
