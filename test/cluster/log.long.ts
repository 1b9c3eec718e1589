// The log and the objects stay bounded, and their losses do not spread.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { listFiles, until } from '../support/fixtures.ts';
import { refused } from '../support/refusal.ts';
import { checkoutOf, clonedHead, startCluster, type TestCluster } from './support.ts';

const objectsOf = ({ objects }: TestCluster) =>
  listFiles(objects.path).flatMap((key) => {
    const stats = statSync(join(objects.path, key), { throwIfNoEntry: false });
    return stats?.isFile() ? [{ path: join(objects.path, key), size: stats.size }] : [];
  });

async function pushRandom(node, name: string, type: string, bytes: number) {
  const { commit, push } = await checkoutOf(type);
  const id = await commit({ file: randomBytes(bytes) });
  await push(await node.createRepo(name, type));
  return id;
}

/** As when PostgreSQL comes back from an older copy. */
const cutLogTo = (cluster: TestCluster, position: number) =>
  cluster.query(`DELETE FROM faliro_log WHERE position > ${position};
    UPDATE faliro_cluster SET (position, entry_id) = (SELECT position, entry_id FROM faliro_log WHERE position = ${position})`);

test('old entries and unused objects go, and a node that missed them starts from a snapshot', async () => {
  const cluster = await startCluster(2, { settings: { cluster_snapshot_interval: '0.5' } });
  const [leader, follower] = cluster.nodes;
  await pushRandom(leader, 'erased', 'git', 3_000_000);
  await pushRandom(leader, 'renamed', 'hg', 1000);
  await leader.rpc('repo.fork', { repo: 'erased', name: 'fork' });
  await pushRandom(leader, 'gone', 'hg', 5_000_000);
  await cluster.settle();
  const { position } = await leader.rpc('cluster.status');
  await follower.stop();

  for (const repo of ['erased', 'gone']) {
    const { id } = await leader.rpc('repo.get', { repo });
    await leader.rpc('repo.delete', { repo, forks: 'detach' });
    await leader.rpc('repo.purge', { id });
  }
  await leader.rpc('repo.rename', { repo: 'renamed', name: 'gone' });
  const id = await pushRandom(leader, 'renamed', 'git', 1000);
  await until(async () => {
    await leader.rpc('repo.update', { repo: 'fork', description: randomBytes(4).toString('hex') });
    const [{ first }] = await cluster.query('SELECT min(position)::int AS first FROM faliro_log');
    return first > position && objectsOf(cluster).every(({ size }) => size < 4_000_000);
  }, 'the log and the objects to shrink');

  await follower.start();
  assert.equal(await clonedHead('git', follower.repoUrl('renamed')), id);
  await cluster.addNode();
  await cluster.assertAlike();
  assert.deepEqual(cluster.errors(), []);
  await Promise.all(cluster.nodes.map((node) => node.kill()));
});

test('a damaged object is not installed, and the node goes on once it is whole', async () => {
  const cluster = await startCluster(1);
  const id = await pushRandom(cluster.nodes[0], 'site', 'git', 2_000_000);
  const { path } = objectsOf(cluster).find(({ size }) => size > 2_000_000)!;
  const whole = readFileSync(path);
  writeFileSync(path, whole.with(1000, whole[1000] ^ 1));
  const node = await cluster.addNode();
  await until(
    () => node.daemon.log().some(({ reason }) => /object .* is damaged/.test(reason)),
    'the report',
  );
  assert.equal((await fetch(`${node.url}/_admin/health`)).status, 503);
  assert.match((await node.command(['check'])).output, /this node is behind the cluster/);
  assert.equal(await clonedHead('git', node.repoUrl('site')), id);
  writeFileSync(path, whole);
  await cluster.assertAlike();
  await Promise.all(cluster.nodes.map((each) => each.kill()));
});

test('the log is kept for a node that is joining, but not for ever', async () => {
  const cluster = await startCluster(1, { settings: { cluster_snapshot_interval: '0.5' } });
  const [leader] = cluster.nodes;
  await pushRandom(leader, 'site', 'git', 2_000_000);
  writeFileSync(objectsOf(cluster).find(({ size }) => size > 2_000_000)!.path, 'damaged');
  const joining = cluster.addNode();
  const isJoining = async () =>
    (await leader.rpc('cluster.status')).nodes.some(({ state }) => state === 'joining');
  await until(isJoining, 'the node to join');
  const [{ position }, began] = [await leader.rpc('cluster.status'), performance.now()];
  await until(async () => {
    await leader.rpc('repo.update', { repo: 'site', description: randomBytes(4).toString('hex') });
    const [{ first }] = await cluster.query('SELECT min(position)::int AS first FROM faliro_log');
    return first > position;
  }, 'the log to shrink');
  assert.ok(performance.now() - began > 10 * 500, 'it was kept for many rounds');
  await joining;
  await Promise.all(cluster.nodes.map((node) => node.kill()));
});

test('a leader whose term ends while it packs refs becomes ready again', async () => {
  const cluster = await startCluster(1, { settings: { cluster_lease: '3s' } });
  const [node] = cluster.nodes;
  const id = await pushRandom(node, 'site', 'git', 1000);
  await cluster.query(
    `ALTER TABLE faliro_log ADD CONSTRAINT refusal CHECK (position('packed-refs' IN writes) = 0) NOT VALID`,
  );
  await node.rpc('upkeep.tidy', { repo: 'site' });
  await until(
    () => node.daemon.log().some(({ msg }) => msg === 'this node no longer leads'),
    'its term to end',
  );
  await cluster.query('ALTER TABLE faliro_log DROP CONSTRAINT refusal');
  await cluster.assertAlike();
  assert.equal(await clonedHead('git', node.repoUrl('site')), id);
  await node.kill();
});

test('a leader whose term ends while it waits for PostgreSQL to shorten the log becomes ready again', async () => {
  const cluster = await startCluster(1, { settings: { cluster_snapshot_interval: '0.5' } });
  await cluster.query(`
    CREATE FUNCTION hang() RETURNS trigger AS $$ BEGIN PERFORM pg_sleep(100); RETURN NULL; END $$ LANGUAGE plpgsql;
    CREATE TRIGGER hang BEFORE DELETE ON faliro_unused_objects EXECUTE FUNCTION hang()`);
  const hanging = `SELECT FROM pg_stat_activity WHERE wait_event = 'PgSleep'`;
  await until(async () => (await cluster.query(hanging)).length > 0, 'the query to hang');
  await cluster.query('UPDATE faliro_cluster SET epoch = epoch + 1');
  await until(() => cluster.nodes[0].createRepo('site', 'git').catch(() => {}), 'a write');
  await cluster.nodes[0].kill();
});

test('entries that PostgreSQL has lost are put back, and a node that cannot do so keeps its data', async () => {
  const cluster = await startCluster(2, { settings: { cluster_lease: '3s' } });
  const [leader, follower] = cluster.nodes;
  const { position } = await leader.rpc('cluster.status');
  const id = await pushRandom(leader, 'site', 'hg', 1000);
  await cluster.settle();
  await cutLogTo(cluster, position);
  await until(() => follower.createRepo('later', 'git').catch(() => {}), 'a write');
  assert.equal(await clonedHead('hg', (await cluster.addNode()).repoUrl('site')), id);
  await cluster.assertAlike();

  for (const node of cluster.nodes) await node.kill();
  await cutLogTo(cluster, position);
  await leader.start();
  await refused(leader.rpc('repo.list'), 'unavailable', /the log has lost/);
  await leader.stop();
  assert.match((await leader.command(['cluster', 'leave'])).stderr, /the log has lost.*--force/);
  assert.equal((await leader.command(['cluster', 'leave', '--force'])).code, 0);
  assert.equal(await clonedHead('hg', (await leader.startAlone()).repoUrl('site')), id);
});
