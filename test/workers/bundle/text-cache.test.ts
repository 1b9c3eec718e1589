import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { KiB, MiB } from '../../../schemas/units.ts';
import { TextCache } from '../../../workers/bundle/text-cache.ts';

test('reusing memory spoils neither the base nor a kept text, and stays within the budget', () => {
  const step = fc.record({ size: fc.nat(400 * KiB), back: fc.nat(8), isNewLog: fc.nat(20).map((n) => !n) });
  fc.assert(
    fc.property(fc.array(step, { minLength: 30, maxLength: 60 }), (steps) => {
      const budget = { free: MiB };
      const cache = new TextCache(budget);
      const assertIntact = (text: Buffer | undefined, number: number) =>
        assert.ok(text?.equals(Buffer.alloc(steps[number].size, number)) ?? true);
      for (const [number, { size, back, isNewLog }] of steps.entries()) {
        if (isNewLog) cache.forgetTexts();
        const base = cache.get(String(number - back));
        cache.keep(String(number), cache.roomFor(size, base ?? Buffer.alloc(0))!.fill(number));
        assertIntact(base, number - back);
        for (let older = 0; older <= number; older++) assertIntact(cache.get(String(older)), older);
        assert.equal(cache.get(String(number))?.length, size);
        assert.ok(budget.free >= 0);
      }
      cache.release();
      assert.equal(budget.free, MiB);
    }),
    { seed: 20, numRuns: 20 },
  );
});
