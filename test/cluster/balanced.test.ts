import assert from 'node:assert/strict';
import { appendFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { clientAt } from '../support/daemon.ts';
import { until } from '../support/fixtures.ts';
import { refused } from '../support/refusal.ts';
import { openSocket } from '../support/socket.ts';
import { startBalancer } from './servers.ts';
import { checkoutOf, clonedHead, keepCalling, sshThrough, startCluster } from './support.ts';

const checkouts = { git: await checkoutOf('git'), hg: await checkoutOf('hg') };
const systems = Object.entries(checkouts);
const cluster = await startCluster(3, {
  settings: { ssh_enabled: true, ssh_port: 2222, trusted_proxies: '127.0.0.0/8' },
  async fill(daemon) {
    for (const [type, { commit, push }] of systems)
      await commit().then(async () => push(await daemon.createRepo(type, type)));
  },
});
const balancer = await startBalancer(cluster.nodes.map(({ host }) => host));
const site = clientAt(balancer.url);

const health = (node, query = '') => fetch(`${node.url}/_admin/health${query}`);
const tipAt = async (node, repo: string) => (await node.rpc('repo.get', { repo })).tip.id;

test('the status names one leader, and only it says so to a health check', async () => {
  const { leader } = await cluster.settle();
  // The leader's own work may add an entry at any time.
  const status = await until(async () => {
    const seen = await site.rpc('cluster.status');
    return seen.nodes.every(({ behind }) => behind === 0) && seen;
  }, 'no node to lag');
  assert.equal(status.leader, leader.url);
  for (const node of cluster.nodes) {
    const { role } = status.nodes.find(({ address }) => address === node.url);
    assert.equal(role, node === leader ? 'leader' : 'follower');
    assert.equal((await health(node)).status, 200);
    assert.equal((await health(node, '?role=leader')).status, node === leader ? 200 : 503);
  }
});

for (const [type, { dir, commit, push }] of systems) {
  test(`${type}: a push through the balancer is on every node at once, and is told to a follower's socket`, async () => {
    const { followers } = await cluster.settle();
    const socket = await openSocket(followers[0]);
    await socket.call('events.subscribe', {});
    const id = await commit();
    await push(site.repoUrl(type));
    for (const node of cluster.nodes) assert.equal(await tipAt(node, type), id);
    assert.equal(await clonedHead(type, site.repoUrl(type)), id);
    assert.equal((await socket.event('push.finished', type)).data.changes[0].after, id);
    await socket.call('repo.update', { repo: type, description: 'by socket' });
    assert.equal((await followers[1].rpc('repo.get', { repo: type })).description, 'by socket');
    socket.socket.close();
  });

  test(`${type}: a follower takes a push over SSH, and the balancer a fetch`, async () => {
    const { followers } = await cluster.settle();
    const id = await commit();
    const direct = await sshThrough(followers[0], followers[0].host);
    await direct[type](dir, 'push', direct.url(type), ...(type === 'git' ? ['main'] : []));
    const balanced = await sshThrough(followers[1], balancer.ssh.host);
    const listed = await balanced[type](dir, type === 'git' ? 'ls-remote' : 'identify', balanced.url(type));
    assert.match(listed, new RegExp(id.slice(0, 12)));
  });
}

test('hg: a push whose arguments are in the body works at the latest when it is repeated', async () => {
  const { leader } = await cluster.settle();
  const { commit, push, tryPush } = await checkoutOf('hg');
  await site.createRepo('posted', 'hg');
  appendFileSync(join(leader.repoPath('posted'), '.hg/hgrc'), '[experimental]\nhttppostargs = yes\n');
  await leader.rpc('repo.refresh', { repo: 'posted' });
  const id = await commit();
  const { code, output } = await tryPush(site.repoUrl('posted'));
  if (code !== 0) {
    assert.match(output, /push again/);
    await push(site.repoUrl('posted'));
  }
  assert.equal(await tipAt(site, 'posted'), id);
  // Each node has now seen requests without their start, as it does after a failover too.
  for (const node of cluster.nodes) await commit().then(() => push(node.repoUrl('posted')));
});

test('a hand-over drops no request', async () => {
  const stops = [
    ...systems.map(([type, { commit, push }]) =>
      keepCalling(() => commit().then(() => push(site.repoUrl(type)))),
    ),
    keepCalling((turn) => site.rpc('userGroup.create', { name: `group-${turn}` })),
    keepCalling(() => site.rpc('changeset.list', { repo: 'git' })),
  ];
  for (const { url } of [...cluster.nodes.slice(1), cluster.nodes[0]]) {
    const before = await tipAt(site, 'hg');
    await until(async () => (await tipAt(site, 'hg')) !== before, 'a push');
    assert.equal((await site.rpc('cluster.handOver', { to: url })).leader, url);
  }
  await Promise.all(stops.map((stop) => stop()));
});

test('when the leader dies with its disk, another leads, and the machine gets all back', async () => {
  const { leader, followers } = await cluster.settle();
  const id = await checkouts.git.commit();
  await checkouts.git.push(leader.repoUrl('git'));
  await leader.kill();
  leader.wipe(cluster.keyFile);
  await followers[0].createUser('after');
  assert.equal(await clonedHead('git', site.repoUrl('git')), id);
  await checkouts.hg.commit();
  await checkouts.hg.push(site.repoUrl('hg'));
  const { nodes } = await site.rpc('cluster.status');
  assert.equal(nodes.find(({ address }) => address === leader.url).role, 'down');
  await leader.start();
  await cluster.assertAlike();
});

test('without the object store, pushes are refused in words and reads go on, until it is back', async () => {
  const { path } = cluster.objects;
  renameSync(path, `${path}.away`);
  for (const [type, { commit, tryPush }] of systems) {
    const before = await tipAt(site, type);
    await commit({ more: 'text\n'.repeat(200) });
    const { code, output } = await tryPush(site.repoUrl(type));
    assert.notEqual(code, 0);
    assert.match(output, /object store is unavailable/);
    assert.equal(await tipAt(site, type), before);
  }
  await refused(site.createRepo('new', 'git'), 'unavailable', /object store is unavailable/);
  renameSync(`${path}.away`, path);
  for (const [type, { push }] of systems) await push(site.repoUrl(type));
  await site.createRepo('new', 'git');
});

test('without PostgreSQL, a node refuses in words and fails its health check, until it is back', async () => {
  const [node] = cluster.nodes;
  await cluster.database.stop();
  await refused(node.rpc('repo.list'), 'unavailable', /cannot reach PostgreSQL/);
  assert.equal((await health(node)).status, 503);
  for (const [type, { commit, tryPush }] of systems) {
    await commit();
    assert.match((await tryPush(node.repoUrl(type))).output, /cannot reach PostgreSQL/);
  }
  assert.match(
    (await node.command(['doctor'])).output,
    /problem +cluster: .*ECONN|problem +cluster: .*terminated/i,
  );
  await cluster.database.start();
  for (const [type, { push }] of systems) await push(node.repoUrl(type));
  await cluster.assertAlike();
});

test('none of this was a fault of a server, and no log holds the password', () => {
  assert.deepEqual(cluster.errors(), []);
  assert.doesNotMatch(JSON.stringify(cluster.log()), /database-secret/);
});
