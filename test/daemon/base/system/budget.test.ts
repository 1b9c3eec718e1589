import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { Budget, type Claim } from '../../../../daemon/base/system/budget.ts';
import { seededRuns } from '../../../support/fuzz.ts';

async function wait(turns: number) {
  for (let turn = 0; turn < turns; turn++) await nextTurn();
}

/** A claim that is held until `end` is called. */
function hold(budget: Budget, caller: string, claim: Claim) {
  let end = () => {};
  const share = budget.shareUntil(caller, new Promise<void>((resolve) => (end = resolve)));
  share.take(claim).catch(() => {});
  return { share, end: () => (end(), nextTurn()) };
}

const large = (least: number, most = least) => ({ least, most, isSmall: false });
const small = (least: number) => ({ least, isSmall: true });

test('it is never overdrawn, all who stay are served, and all comes back however the work ends', () => {
  const turns = fc.nat(4);
  const claim = fc.record({
    least: fc.integer({ min: 1, max: 120 }),
    most: fc.nat(200),
    isSmall: fc.boolean(),
  });
  const work = fc.record({
    caller: fc.constantFrom('a', 'b', 'c'),
    claims: fc.array(claim, { minLength: 1, maxLength: 3 }),
    holds: turns,
    leaves: fc.option(turns),
    ending: fc.constantFrom('returns', 'throws', 'forgets a wait'),
  });
  const property = fc.asyncProperty(
    fc.constantFrom(1, 3, 4, 100),
    fc.array(work, { maxLength: 15 }),
    async (total, works) => {
      const budget = new Budget(total);
      const shares = new Set<{ amount: number }>();
      const outcomes = await Promise.allSettled(
        works.map(({ caller, claims, holds, leaves, ending }) =>
          budget.use(caller, async (share) => {
            shares.add(share);
            const client = new AbortController();
            if (leaves !== null) void wait(leaves).then(() => client.abort('expected'));
            for (const each of claims) {
              assert.ok((await share.take(each, client.signal)) >= 1);
              assert.ok([...shares].reduce((sum, { amount }) => sum + amount, 0) <= total);
              await wait(holds);
            }
            if (ending === 'forgets a wait') share.take(large(total)).catch(() => {});
            if (ending === 'throws') await Promise.reject('expected');
          }),
        ),
      );
      for (const outcome of outcomes)
        if (outcome.status === 'rejected') assert.equal(outcome.reason, 'expected');
      assert.deepEqual([budget.used, budget.waiters], [0, 0]);
    },
  );
  return fc.assert(property, seededRuns(300));
});

test('a share that has ended takes nothing', async () => {
  const budget = new Budget(100);
  const kept = await budget.use('a', async (share) => share);
  await assert.rejects(kept.take(small(1)), /has ended/);
  assert.equal(budget.used, 0);
});

test('small work passes any queue of large work, and cannot starve it', async () => {
  const budget = new Budget(100);
  const [first, second] = [hold(budget, 'a', large(1000)), hold(budget, 'a', large(1000))];
  const smalls = Array.from({ length: 5 }, (_, number) => hold(budget, `user ${number}`, small(10)));
  assert.deepEqual(
    [first, second, ...smalls].map(({ share }) => share.amount),
    [75, 0, 10, 10, 0, 0, 0],
  );
  await first.end();
  assert.equal(second.share.amount, 75);
});

test('callers are served in rotation, and none takes all', async () => {
  const budget = new Budget(16);
  const farm = Array.from({ length: 100 }, () => hold(budget, 'farm', small(1)));
  assert.equal(budget.used, 14);
  const others = ['b', 'c', 'd'].map((caller) => hold(budget, caller, small(1)));
  assert.deepEqual(
    others.map(({ share }) => share.amount),
    [1, 1, 0],
  );
  await farm[0].end();
  assert.equal(others[2].share.amount, 1);

  const one = new Budget(1);
  const queue = ['a', 'a', 'a', 'a', 'b'].map((caller) => hold(one, caller, large(1)));
  await queue[0].end();
  await queue[1].end();
  assert.deepEqual(
    queue.map(({ share }) => share.amount),
    [0, 0, 0, 0, 1],
  );
});

test('work that can do with less splits what there is with those who wait', async () => {
  const budget = new Budget(400);
  const holders = ['a', 'b', 'c'].map((caller) => hold(budget, caller, large(50, 1000)));
  const amounts = () => holders.map(({ share }) => share.amount);
  assert.deepEqual([amounts(), holders[0].share.isWanted], [[225, 75, 0], true]);
  await holders[0].share.take(large(50, 1000));
  assert.deepEqual([amounts(), holders[0].share.isWanted], [[113, 75, 112], false]);
});
