// Coming into a cluster, and leaving it.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { faliro, startDaemon } from '../support/daemon.ts';
import { listFiles, tempFolder } from '../support/fixtures.ts';
import { refused } from '../support/refusal.ts';
import { attempt } from '../support/run.ts';
import { checkoutOf, clonedHead, startCluster } from './support.ts';

const checkouts = { git: await checkoutOf('git'), hg: await checkoutOf('hg') };
const heads = {};
async function pushBoth(site) {
  for (const [type, { commit, push }] of Object.entries(checkouts)) {
    heads[type] = await commit({ file: randomBytes(2000) });
    await push(site.repoUrl(type));
  }
}
async function assertHasAll(site) {
  for (const type of Object.keys(checkouts))
    assert.equal(await clonedHead(type, site.repoUrl(type)), heads[type]);
}

const cluster = await startCluster(2, {
  async fill(daemon) {
    for (const type of Object.keys(checkouts)) await daemon.createRepo(type, type);
    await pushBoth(daemon);
  },
});
const [first, second] = cluster.nodes;
const foreign = await startCluster(1);

async function newcomer(settings = {}) {
  const node = await cluster.newNode(settings);
  node.wipe(cluster.keyFile);
  return node;
}

test('init says what to do next, and the key is in neither PostgreSQL nor the objects', async () => {
  assert.match(
    cluster.initOutput,
    /Made a cluster of the store and 2 repositories.*\n.*a copy of .*instance\.key/,
  );
  const key = readFileSync(cluster.keyFile);
  const rows = await cluster.query(
    'SELECT t::text FROM faliro_cluster t UNION ALL SELECT t::text FROM faliro_log t',
  );
  const files = listFiles(cluster.objects.path).filter((path) => path.includes('/'));
  const all = Buffer.concat([
    Buffer.from(JSON.stringify(rows)),
    ...files.map((path) => readFileSync(join(cluster.objects.path, path))),
  ]);
  for (const form of [key, key.toString('hex'), key.toString().trim()]) assert.ok(!all.includes(form));
  await assertHasAll(second);
});

test('a wrong or missing key is refused, and the right one then joins', async () => {
  const node = await newcomer();
  node.wipe(foreign.keyFile);
  await assert.rejects(node.start(), /instance\.key is not this cluster's key/);
  rmSync(join(node.dataDir, 'instance.key'));
  await assert.rejects(node.start(), /instance\.key is missing: copy it/);
  writeFileSync(join(node.dataDir, 'instance.key'), readFileSync(cluster.keyFile), { mode: 0o600 });
  await assertHasAll(await node.start());
  await node.stop();
});

test("another cluster's objects, or none, are refused and left alone", async () => {
  const before = listFiles(foreign.objects.path);
  await assert.rejects((await newcomer(foreign.objects.settings)).start(), /objects of another cluster/);
  assert.deepEqual(listFiles(foreign.objects.path), before);
  await assert.rejects(
    (await newcomer({ cluster_objects: tempFolder() })).start(),
    /is it the right place, and mounted/,
  );
});

test('a folder that is not empty is refused and left alone', async () => {
  const [stray, used] = [await newcomer(), await newcomer()];
  mkdirSync(join(stray.dataDir, 'repos/old'), { recursive: true });
  await assert.rejects(stray.start(), /is not empty \(it has repos\)/);
  assert.deepEqual(listFiles(stray.dataDir), ['instance.key', 'repos', 'repos/old']);

  let alone = await used.startAlone();
  await alone.createRepo('own', 'git');
  await alone.stop();
  await assert.rejects(used.start(), /it holds a server of its own/);
  assert.match((await used.command(['cluster', 'init'])).stderr, /holds a cluster already/);
  alone = await used.startAlone();
  assert.equal((await alone.rpc('repo.get', { repo: 'own' })).name, 'own');
  assert.deepEqual(await alone.rpc('cluster.status'), {
    leader: null,
    nodes: [],
    answeredBy: null,
    position: 0,
  });
  await refused(alone.rpc('cluster.handOver'), 'conflict', /not part of a cluster/);
  await alone.stop();
});

test("a node cannot take another's address, start alone, or move to another cluster", async () => {
  const twin = await newcomer();
  await assert.rejects(twin.start({ cluster_address: first.url }), /is the address of another node/);
  await refused(first.rpc('cluster.handOver', { to: 'http://127.0.0.1:1' }), 'not_found', /no node at/);
  await second.stop();
  await refused(first.rpc('cluster.handOver'), 'conflict', /no other node is ready/);
  await assert.rejects(second.startAlone(), /faliro cluster leave/);
  const { cluster_url, cluster_objects } = foreign.nodes[0].settings;
  await assert.rejects(second.start({ cluster_url, cluster_objects }), /belongs to another cluster/);
  assert.match((await second.command(['doctor'], { cluster_objects })).output, /objects of another cluster/);
  await second.start();
});

test("a follower's backup restores to a server of its own", async () => {
  await pushBoth(first);
  await cluster.settle();
  const [backups, dataDir] = [tempFolder(), join(tempFolder(), 'data')];
  const backup = await second.command(['backup', backups]);
  assert.equal(backup.code, 0, backup.output);
  const restore = await attempt(process.execPath, [faliro, 'restore', backups, '--data', dataDir]);
  assert.equal(restore.code, 0, restore.output);
  const restored = await startDaemon({}, { dataDir });
  await assertHasAll(restored);
  await restored.createRepo('only-here', 'hg');
  await restored.stop();
});

test('a cluster of one node is rebuilt on a new machine', async () => {
  await second.stop();
  await pushBoth(first);
  await first.kill();
  first.wipe(cluster.keyFile);
  await assertHasAll(await first.start());
  await pushBoth(first);
});

test('a command stands in for a node while none runs', async () => {
  await first.stop();
  const { code, output } = await first.command(['call', 'userGroup.create', 'name:offline']);
  assert.equal(code, 0, output);
  await first.start();
  assert.equal((await first.rpc('userGroup.get', { userGroup: 'offline' })).name, 'offline');
});

test('a node that leaves first fetches what it missed, and can found a new cluster', async () => {
  assert.match((await first.command(['cluster', 'leave'])).stderr, /stop it first/);
  const { code, output } = await second.command(['cluster', 'leave']);
  assert.equal(code, 0, output);
  assert.match(output, /server of its own again.*\nThe other nodes go on/);
  assert.equal(existsSync(join(second.repoPath('git'), '.faliro-cluster')), false);
  const alone = await second.startAlone();
  await assertHasAll(alone);
  await pushBoth(alone);
  await alone.stop();

  await cluster.database.query('CREATE DATABASE anew');
  const anew = {
    cluster_url: cluster.database.urlOf('anew'),
    cluster_objects: join(tempFolder(), 'objects'),
  };
  assert.equal((await second.command(['cluster', 'init'], anew)).code, 0);
  await (await second.start(anew)).kill();
  second.wipe(cluster.keyFile);
  await assertHasAll(await second.start(anew));
});
