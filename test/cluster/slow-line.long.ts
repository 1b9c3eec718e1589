// On the second engine, whose nodes no other test has.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { admin, faliro } from '../support/daemon.ts';
import { atEnd, seededBytes, until } from '../support/fixtures.ts';
import { startRelay } from '../support/relay.ts';
import { attempt } from '../support/run.ts';
import { checkoutOf, clonedHead, startCluster } from './support.ts';

const cluster = await startCluster(2, { settings: { http_engine: 'node', cluster_lease: '4s' } });

/** A push that is half-way to a follower, and stands still. */
async function stalled(
  name: string,
  type: string,
  send: (checkout, url: string) => ReturnType<typeof attempt>,
) {
  const {
    leader,
    followers: [follower],
  } = await cluster.settle();
  const [checkout, relay] = [await checkoutOf(type), await startRelay(follower)];
  const id = await checkout.commit({ large: seededBytes(name, 4_000_000) });
  const url = relay.through((await follower.createRepo(name, type)).replace(follower.host, '127.0.0.1'));
  const { reached, release } = relay.up.stallAfter(2_000_000);
  // After a failure, the client would otherwise keep the test running.
  atEnd(release);
  const pushed = send(checkout, url);
  await reached;
  async function finish() {
    release();
    const { code, output } = await pushed;
    assert.equal(code, 0, output);
    assert.equal(await clonedHead(type, follower.repoUrl(name)), id);
  }
  return { leader, follower, finish };
}

for (const type of ['git', 'hg'])
  test(`${type}: a hand-over waits for a slow push, and holds up no other write`, async () => {
    const { leader, follower, finish } = await stalled(type, type, (checkout, url) => checkout.tryPush(url));
    // The bytes may still be on their way from the follower.
    await until(async () => (await leader.rpc('push.list')).length > 0, 'the push to reach the leader');
    const handedOver = leader.rpc('cluster.handOver');
    await follower.createRepo(`${type}-meanwhile`, type);
    assert.equal((await follower.rpc('cluster.status')).leader, leader.url);
    await finish();
    assert.equal((await handedOver).leader, follower.url);
  });

test('a resumable push outlasts the death of the leader', async () => {
  const { leader, finish } = await stalled('resumed', 'git', ({ dir }, url) =>
    attempt(process.execPath, [faliro, 'push', url], { cwd: dir, env: { FALIRO_API_KEY: admin.key } }),
  );
  await leader.kill();
  await finish();
});
