import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../support/fixtures.ts';
import { heapProbe } from './heap.ts';
import { mixedClients } from './mixed-load.ts';
import { familyOf, readProc } from './processes.ts';
import { startSite } from './site.ts';

const MINUTES = Number(process.env.SOAK_MINUTES ?? 30);
const ROUNDS = 10;
/** Less than one forgotten promise with its closure takes. */
const MOST_BYTES_AN_OPERATION = 150;

test(`50 clients for ${MINUTES} minutes meet no error, and leave nothing behind`, async (context) => {
  const heap = heapProbe();
  const site = await startSite({}, undefined, heap.env);
  const { pid } = site.daemon;
  const clients = await mixedClients(site, 50);
  const samples: Record<string, number>[] = [];
  const everSeen = new Set<number>();
  let operations = 0;
  for (let round = 0; round < ROUNDS; round++) {
    const { successes, failures } = await clients.work(sleep((MINUTES * 60_000) / ROUNDS), 10_000);
    assert.deepEqual(failures, []);
    // Connections that clients keep open count as files.
    await sleep(5000);
    const family = familyOf(pid);
    for (const member of family) everSeen.add(member);
    const mebibytes = Math.round(Number(/RssAnon:\s*(\d+)/.exec(readProc(pid, 'status'))![1]) / 1024);
    samples.push({
      successes,
      mebibytes,
      heapKibibytes: Math.round((await heap.sample(pid, (operations += successes))) / 1024),
      files: readdirSync(`/proc/${pid}/fd`).length,
      processes: family.length,
    });
    context.diagnostic(JSON.stringify(samples.at(-1)));
  }
  // Caches and pools fill in the first rounds. After them, even the lowest samples would show a leak.
  for (const measure of ['mebibytes', 'files', 'processes']) {
    const [early, late] = [samples.slice(2, 5), samples.slice(-3)].map((some) =>
      some.map((it) => it[measure]),
    );
    assert.ok(Math.min(...late) <= 1.15 * Math.max(...early), `${measure} grow`);
  }
  const growth = heap.growth(3);
  context.diagnostic(JSON.stringify(growth));
  assert.deepEqual(
    growth.filter(({ bytes }) => bytes > MOST_BYTES_AN_OPERATION),
    [],
    'a heap grows with each operation',
  );
  await clients.audit();
  await site.assertSound('at the end');
  assert.deepEqual(
    site.daemon.log().filter(({ level }) => level === 'error'),
    [],
  );
  assert.equal(await site.daemon.stop(), 0);
  await until(() => [...everSeen].every((it) => !readProc(it, 'cmdline')), 'its processes to end');
});
