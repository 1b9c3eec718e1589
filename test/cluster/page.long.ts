import assert from 'node:assert/strict';
import { test } from 'node:test';
import { assertAccessible, assertFitsPhone, openPage, press, row, sees } from '../support/browser.ts';
import { startCluster } from './support.ts';

test('the page shows the nodes, hands over, and notices one that dies', async () => {
  const cluster = await startCluster(3, { settings: { cluster_lease: '4s' } });
  const {
    leader,
    followers: [seen, next],
  } = await cluster.settle();
  const page = await openPage(seen, '_admin/cluster');
  await sees(row(page, leader.url), 'Leader');
  await press(page, `Make leader: ${next.url}`);
  await sees(row(page, leader.url), 'Follower');
  assert.equal((await seen.rpc('cluster.status')).leader, next.url);
  await leader.kill();
  await sees(row(page, leader.url), 'Not reporting');
  await assertAccessible(page);
  await assertFitsPhone(page);
});
