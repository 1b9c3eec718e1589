import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { THE_SERVER } from '../../../../daemon/base/store/store.ts';
import { KnownRefs } from '../../../../daemon/vcs/changes/known-refs.ts';
import { fateOf, fullRefName, hookInput, movesBetween } from '../../../../daemon/vcs/contract/refs.ts';
import { openStore } from '../../../support/store.ts';

const ref = fc.record({
  kind: fc.constantFrom('branch', 'tag', 'bookmark'),
  name: fc.constantFrom('a', 'b', 'a/b', '\xe4', 'line\nbreak', '__proto__'),
  id: fc.constantFrom('11', '22', '33'),
});
const refs = fc.uniqueArray(ref, { selector: fullRefName });
const linesOf = (list) => list.map((each) => `${fullRefName(each)} ${each.id}`).sort();

test('the moves between two states lead from one to the other, and a skipped state is found missing', async () => {
  const store = openStore();
  const known = new KnownRefs(store);
  let repoId = 0;
  await fc.assert(
    fc.asyncProperty(refs, refs, refs, async (first, skipped, last) => {
      const id = ++repoId;
      const apply = (moves) => store.commit(THE_SERVER, (transaction) => known.apply(transaction, id, moves));
      await apply(movesBetween([], first));
      assert.deepEqual(linesOf(known.all(id)), linesOf(first));

      const moves = movesBetween(skipped, last);
      const moved = new Set(moves.map(fullRefName));
      const unseen = movesBetween(first, skipped);
      assert.deepEqual(
        new Set(known.missingBefore(id, moves)),
        new Set(unseen.filter((move) => moved.has(fullRefName(move)))),
      );
      await apply(unseen);
      await apply(moves);
      assert.deepEqual(linesOf(known.all(id)), linesOf(last));
    }),
    { seed: 1, numRuns: 60 },
  );
});

test('moves are told applied from absent, and hooks get one line for each', () => {
  fc.assert(
    fc.property(refs, refs, (before, after) => {
      const moves = movesBetween(before, after);
      fc.pre(moves.length > 0);
      assert.deepEqual([fateOf(moves, before), fateOf(moves, after)], ['absent', 'applied']);
      assert.equal(hookInput(moves).toString('latin1').split('\n').length, moves.length + 1);
    }),
    { seed: 1, numRuns: 500 },
  );
});
