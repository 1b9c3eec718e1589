// As it is run in earnest: objects in S3, TLS at the balancer, and an upgrade node by node.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Agent, setGlobalDispatcher } from 'undici';
import { makeCertificate } from '../support/certificate.ts';
import { clientAt } from '../support/daemon.ts';
import { seededBytes, until } from '../support/fixtures.ts';
import { startBalancer, startSeaweed } from './servers.ts';
import { checkoutOf, clonedHead, keepCalling, startCluster } from './support.ts';

const certificate = await makeCertificate();
setGlobalDispatcher(new Agent({ connect: { ca: certificate.ca } }));
Object.assign(process.env, certificate.env);

const objects = await startSeaweed();
const settings = { trusted_proxies: '127.0.0.0/8', cluster_snapshot_interval: '3s' };
const cluster = await startCluster(3, { objects, settings });
const site = clientAt(
  (
    await startBalancer(
      cluster.nodes.map(({ host }) => host),
      certificate,
    )
  ).url,
);
const systems = Object.entries({ git: await checkoutOf('git'), hg: await checkoutOf('hg') });
/** A chg server may have started without the variables. */
const trust = (type: string) => (type === 'hg' ? [`--config=web.cacerts=${certificate.certFile}`] : []);

for (const [type, { commit, push }] of systems)
  test(`${type}: a push of several parts reaches every node`, async () => {
    const id = await commit({ large: seededBytes(type, 30_000_000) });
    await push(await site.createRepo(type, type), ...trust(type));
    assert.equal(await clonedHead(type, site.repoUrl(type), ...trust(type)), id);
  });

test('restarting one node after the other drops no request', async () => {
  const stops = [
    ...systems.map(([type, { commit, push }]) =>
      keepCalling(() => commit().then(() => push(site.repoUrl(type), ...trust(type)))),
    ),
    keepCalling((turn) => site.rpc('userGroup.create', { name: `group-${turn}` })),
    keepCalling(() => site.rpc('changeset.list', { repo: 'hg' })),
  ];
  for (const node of cluster.nodes) {
    await node.stop();
    await node.start();
    await cluster.settle({ mayLag: true });
  }
  for (const turns of await Promise.all(stops.map((stop) => stop()))) assert.ok(turns > 1);
});

test('while S3 is down pushes are refused in words, and afterwards they work', async () => {
  await objects.stop();
  for (const [type, { commit, tryPush }] of systems) {
    await commit({ more: seededBytes('more', 5000) });
    assert.match((await tryPush(site.repoUrl(type), ...trust(type))).output, /object store is unavailable/);
  }
  await objects.start();
  for (const [type, { tryPush }] of systems)
    await until(async () => (await tryPush(site.repoUrl(type), ...trust(type))).code === 0, 'a push');
});

test('unused objects are deleted, and a new node finds all others', async () => {
  await site.rpc('upkeep.tidy', { repo: 'git' });
  await until(() => cluster.log().some(({ msg }) => msg === 'deleted unused objects'), 'a deletion');
  await cluster.addNode();
  await cluster.assertAlike();
  assert.deepEqual(cluster.errors(), []);
});

test('a wrong secret is named, and the right one shows in no log or hook', async () => {
  const node = await cluster.newNode({}, { AWS_SECRET_ACCESS_KEY: 'wrong' });
  node.wipe(cluster.keyFile);
  await assert.rejects(node.start(), /S3 answered 403, SignatureDoesNotMatch/);
  await site.rpc('hook.create', { name: 'env', trigger: 'beforePush', command: 'env' });
  const [[type, { commit, push }]] = systems;
  await commit();
  const output = await push(site.repoUrl(type));
  assert.match(output, /AWS_ACCESS_KEY_ID/);
  assert.doesNotMatch(output + JSON.stringify(cluster.log()), /object-store-secret|database-secret/);
});
