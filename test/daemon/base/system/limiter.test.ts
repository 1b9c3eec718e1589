import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { KeyedLimiter } from '../../../../daemon/base/system/limiter.ts';

const task = fc.record({
  key: fc.nat(2),
  turns: fc.nat(3),
  ending: fc.constantFrom('returns', 'throws', 'leaves'),
});

test('each key admits its width in order of arrival, and is idle again however its tasks end', async () => {
  const property = fc.asyncProperty(
    fc.integer({ min: 1, max: 3 }),
    fc.array(task, { maxLength: 20 }),
    async (width, tasks) => {
      const limiter = new KeyedLimiter<number>(width);
      const [inside, most, order] = [
        [0, 0, 0],
        [0, 0, 0],
        [[], [], []],
      ];
      await Promise.allSettled(
        tasks.map(({ key, turns, ending }, index) => {
          const stop = new AbortController();
          async function work() {
            order[key].push(index);
            most[key] = Math.max(most[key], ++inside[key]);
            for (let turn = 0; turn <= turns; turn++) await nextTurn();
            inside[key]--;
            if (ending === 'throws') throw new Error('failed');
          }
          const running = limiter.run(key, work, stop.signal);
          if (ending === 'leaves') stop.abort();
          return running;
        }),
      );
      for (const key of [0, 1, 2]) {
        const own = [...tasks.keys()].filter((index) => tasks[index].key === key);
        assert.equal(most[key], Math.min(width, own.length));
        assert.deepEqual(
          order[key],
          own.filter((index, place) => place < width || tasks[index].ending !== 'leaves'),
        );
        assert.ok(limiter.isIdle(key));
      }
    },
  );
  await fc.assert(property, { seed: 1 });
});
