import assert from 'node:assert/strict';
import { test } from 'node:test';
import { killTrial } from './kill-steps.ts';
import { operations } from './operations.ts';
import { startSite } from './site.ts';

for (const operation of process.env.SOAK_OPERATIONS?.split(',') ?? Object.keys(operations)) {
  test(`${operation}: killed at every step, it is whole or absent, and a retry works`, async (context) => {
    const site = await startSite({ outbound_allow: '127.0.0.1' });
    let step = 1;
    while (await killTrial(site, operation, (_, count) => count === step, { alone: step % 3 === 0 })) step++;
    context.diagnostic(`${step - 1} steps`);
    assert.ok(step > 3);
    await site.daemon.stop();
  });
}
