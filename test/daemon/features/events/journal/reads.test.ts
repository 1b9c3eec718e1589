import assert from 'node:assert/strict';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { SERVER_SUBJECT, Store, THE_SERVER } from '../../../../../daemon/base/store/store.ts';
import { admin, type Daemon, startDaemon } from '../../../../support/daemon.ts';
import { until } from '../../../../support/fixtures.ts';
import { clients, gitClient, project, succeeds } from '../../changing/policy/support.ts';
import { serveHttp } from '../../changing/remotes/support.ts';

const READS = ['repo.pulled', 'repo.archiveDownloaded'];

async function pushed(daemon: Daemon, client, options = {}) {
  const made = await project(daemon, client, [], { enableDownloads: true, ...options });
  await succeeds(client.push(made.dir, made.url));
  return made;
}

async function download(daemon: Daemon, repo: string, headers = {}) {
  const response = await fetch(`${daemon.url}/${repo}/archive/tip.tar`, { headers });
  assert.equal(response.status, 200);
  await response.arrayBuffer();
}

/** Oldest first. Commits are made in order, so one more shows that all reads are in. */
async function readsOf(daemon: Daemon, repo: string) {
  await daemon.rpc('repo.update', { repo, description: String(Math.random()) });
  const { items } = await daemon.rpc('journal.list', { repo, types: READS });
  return items
    .reverse()
    .map(({ type, actor, address, data }) => [type, actor?.username ?? address, data.count]);
}

const shared = await startDaemon({ trusted_proxies: '127.0.0.1' });

for (const client of clients) {
  test(`${client.type}: repeats by one caller on one repository fold into one entry`, async () => {
    const [{ repo, urlFor }, other] = [await pushed(shared, client), await pushed(shared, gitClient)];
    for (let round = 0; round < 3; round++) await succeeds(client.clone(urlFor(null)));
    await Promise.all([1, 2, 3, 4].map(() => download(shared, repo)));
    await download(shared, repo, { 'x-forwarded-for': '192.0.2.1' });
    for (const address of ['192.0.2.1', '192.0.2.2'])
      await download(shared, repo, { 'x-forwarded-for': address, authorization: `Bearer ${admin.key}` });
    await download(shared, other.repo);
    assert.deepEqual(await readsOf(shared, repo), [
      ['repo.pulled', '127.0.0.1', 3],
      ['repo.archiveDownloaded', '127.0.0.1', 4],
      ['repo.archiveDownloaded', '192.0.2.1', undefined],
      ['repo.archiveDownloaded', 'admin', 2],
    ]);
    assert.deepEqual(await readsOf(shared, other.repo), [['repo.archiveDownloaded', '127.0.0.1', undefined]]);
  });

  test(`${client.type}: a pull that is folded still takes the lock`, async () => {
    const { repo, url, holder } = await pushed(shared, client, { private: true });
    await succeeds(client.clone(url));
    await shared.rpc('repo.update', { repo, enableLocking: true });
    await succeeds(client.clone(url));
    assert.equal(await holder(), 'admin');
    assert.deepEqual(await readsOf(shared, repo), [['repo.pulled', 'admin', 2]]);
  });
}

test('a window outlasts a restart and ends; reads expire, but earlier ones only on request', async () => {
  const bodies: string[] = [];
  const url = await serveHttp((request, response) => {
    void text(request).then((body) => response.end(String(bodies.push(body))));
  }, '127.0.0.2');
  const settings = { outbound_allow: '127.0.0.2' };
  let daemon = await startDaemon(settings);
  const { dataDir } = daemon;
  async function restart(more = {}, whileStopped = async () => {}) {
    await daemon.stop();
    await whileStopped();
    daemon = await startDaemon({ ...settings, ...more }, { dataDir });
  }
  const journal = async (params = {}) => (await daemon.rpc('journal.list', params)).items;
  const { repo } = await pushed(daemon, gitClient);
  const { id } = await daemon.rpc('webhook.create', { repo, url, events: READS });
  await download(daemon, repo);
  await until(
    async () => (await daemon.rpc('webhook.get', { repo, id })).lastDelivery?.state === 'delivered',
    'a delivery',
  );

  // As version 0.2 and the import write it.
  await restart({}, async () => {
    const store = new Store(join(dataDir, 'store'));
    await store.commit(THE_SERVER, (transaction) => transaction.record('repo.pulled', SERVER_SUBJECT, {}));
    await store.close();
  });
  await download(daemon, repo);
  assert.deepEqual(await readsOf(daemon, repo), [['repo.archiveDownloaded', '127.0.0.1', 2]]);
  const others = (await journal()).filter(({ type }) => type !== 'repo.archiveDownloaded');

  await restart({ read_event_window: '0.001', read_event_lifetime: '0.5' });
  await download(daemon, repo);
  await until(() => bodies.length === 2, 'one delivery for each entry');
  await until(async () => (await journal({ types: ['repo.archiveDownloaded'] })).length === 0, 'expiry');
  assert.deepEqual(await journal(), others);
  for (const { time } of others)
    assert.deepEqual(
      await journal({ until: time }),
      others.filter((entry) => entry.time <= time),
    );

  const deliveryId = (await daemon.rpc('webhook.listDeliveries', { repo, id })).items.at(-1).id;
  await daemon.rpc('webhook.redeliver', { repo, id, deliveryId });
  assert.deepEqual(bodies.slice(2), [bodies[0]]);

  await restart({ read_event_lifetime: '0.001', expire_earlier_read_events: true });
  await until(async () => (await journal({ types: READS })).length === 0, 'the earlier read to expire');
  assert.equal((await journal()).length, others.length - 1);
});
