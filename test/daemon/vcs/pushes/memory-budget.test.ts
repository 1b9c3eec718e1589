import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { MemoryBudget } from '../../../../daemon/vcs/pushes/memory-budget.ts';

const never = new AbortController().signal;

test('the budget is never overdrawn, everyone who stays is served, and all of it comes back', () => {
  const turns = fc.nat(5);
  const push = fc.record({ bytes: fc.integer({ min: 1, max: 100 }), holds: turns, leaves: fc.option(turns) });
  const wait = async (count: number) => {
    for (let turn = 0; turn < count; turn++) await nextTurn();
  };
  return fc.assert(
    fc.asyncProperty(fc.array(push, { maxLength: 20 }), async (pushes) => {
      const budget = new MemoryBudget(100);
      let inUse = 0;
      await Promise.all(
        pushes.map(async ({ bytes, holds, leaves }) => {
          const client = new AbortController();
          if (leaves !== null) void wait(leaves).then(() => client.abort());
          try {
            await budget.take(bytes, client.signal);
          } catch {
            return assert.ok(client.signal.aborted);
          }
          assert.ok((inUse += bytes) <= 100);
          await wait(holds);
          inUse -= bytes;
          budget.release(bytes);
        }),
      );
      assert.deepEqual([budget.tryTake(100), budget.tryTake(1)], [true, false]);
    }),
    { seed: 1 },
  );
});

test('small pushes overtake a large one only for a while', async (t) => {
  t.mock.timers.enable({ apis: ['Date'] });
  const budget = new MemoryBudget(100);
  budget.tryTake(50);
  const large = budget.take(100, never);
  assert.equal(budget.tryTake(10), true);
  t.mock.timers.tick(31_000);
  assert.equal(budget.tryTake(10), false);
  budget.release(60);
  await large;
});
