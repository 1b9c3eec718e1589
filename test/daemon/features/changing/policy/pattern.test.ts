import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { matchesPattern } from '../../../../../daemon/features/changing/policy/pattern.ts';

test('a pattern matches what the equivalent regular expression does', () => {
  const text = (letters) => fc.string({ unit: fc.constantFrom(...letters), maxLength: 7 });
  fc.assert(
    fc.property(text('ab/.*'), text('ab/.'), (pattern, name) => {
      const expression = new RegExp(`^${pattern.replaceAll('.', '\\.').replaceAll('*', '.*')}$`);
      assert.equal(matchesPattern(pattern, name), expression.test(name));
    }),
    { seed: 1, numRuns: 20_000 },
  );
});

test('many stars do not backtrack', () => {
  assert.equal(matchesPattern(`${'a*'.repeat(120)}b`, 'a'.repeat(3000)), false);
});
