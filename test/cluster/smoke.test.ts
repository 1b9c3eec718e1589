import assert from 'node:assert/strict';
import { test } from 'node:test';
import { seededBytes } from '../support/fixtures.ts';
import { checkoutOf, clonedHead, startCluster } from './support.ts';
test('smoke', async () => {
  const t0 = Date.now();
  const lap = (s) => console.log(s, Date.now() - t0);
  const cos = { git: await checkoutOf('git'), hg: await checkoutOf('hg') };
  const cluster = await startCluster(3, {
    async fill(d) {
      for (const type of ['git', 'hg']) {
        await cos[type].commit();
        await cos[type].push(await d.createRepo(type, type));
      }
    },
  });
  lap('up');
  try {
    const { leader, followers } = await cluster.settle();
    console.log((await followers[0].command(['cluster', 'status'])).output);
    for (const type of ['git', 'hg'])
      for (const node of [leader, ...followers]) {
        const id = await cos[type].commit({ big: seededBytes(type + node.url, 3e6) });
        await cos[type].push(node.repoUrl(type));
        assert.equal(await clonedHead(type, followers[1].repoUrl(type)), id);
        lap(type);
      }
    await cluster.assertAlike();
    lap('alike');
    await leader.kill();
    await followers[0].createRepo('after', 'git');
    lap('failover');
    await leader.start();
    lap('restart');
    console.log(await leader.rpc('cluster.handOver', { to: leader.url }));
    lap('handover');
    await cluster.assertAlike();
  } finally {
    for (const n of cluster.nodes) console.log(n.daemon.output.stderr);
  }
});
