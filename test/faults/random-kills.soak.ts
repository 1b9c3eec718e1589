import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { mixedClients, seededRandom } from './mixed-load.ts';
import { familyOf, kill } from './processes.ts';
import { startSite } from './site.ts';

const KILLS = Number(process.env.SOAK_KILLS ?? 200);

test(`${KILLS} kills at random moments under mixed load lose nothing that was acknowledged`, async (context) => {
  const site = await startSite();
  const clients = await mixedClients(site, 8);
  const random = seededRandom('kills');
  let [successes, failures] = [0, 0];
  for (let round = 1; round <= KILLS; round++) {
    const { pid } = site.daemon;
    const killing = sleep(random() * 2000).then(() => kill(round % 2 ? [pid] : familyOf(pid)));
    const outcome = await clients.work(killing);
    successes += outcome.successes;
    failures += outcome.failures.length;
    await site.restart();
    await site.settle();
    await clients.audit();
    await site.assertSound(`after kill ${round}`);
  }
  context.diagnostic(`${successes} operations were acknowledged, ${failures} cut off`);
  assert.ok(successes > KILLS && failures > KILLS);
  assert.deepEqual((await clients.work(sleep(1000))).failures, [], 'every client can go on');
});
