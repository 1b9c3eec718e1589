import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Agent, setGlobalDispatcher } from 'undici';
import { makeCertificate } from '../support/certificate.ts';
import { checkoutOf, startCluster } from './support.ts';

test('nodes speak TLS to each other with certificates that no authority has signed for their addresses', async () => {
  const { certFile, keyFile, ca } = await makeCertificate();
  setGlobalDispatcher(new Agent({ connect: { ca, checkServerIdentity: () => undefined } }));
  const cluster = await startCluster(2, { settings: { tls_certificate: certFile, tls_key: keyFile } });
  const {
    leader,
    followers: [follower],
  } = await cluster.settle();
  assert.match(leader.url, /^https:/);
  const { commit, push } = await checkoutOf('hg');
  const id = await commit();
  await push(await follower.createRepo('site', 'hg'), '--insecure');
  assert.equal((await leader.rpc('repo.get', { repo: 'site' })).tip.id, id);
});
