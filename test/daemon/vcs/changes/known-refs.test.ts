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
      const apply = (moves) => known.apply(id, moves);
      await apply(await movesBetween([], first));
      assert.deepEqual(linesOf(await known.all(id)), linesOf(first));

      const moves = await movesBetween(skipped, last);
      const moved = new Set(moves.map(fullRefName));
      const unseen = await movesBetween(first, skipped);
      assert.deepEqual(
        new Set(await known.missingBefore(id, moves)),
        new Set(unseen.filter((move) => moved.has(fullRefName(move)))),
      );
      await apply(unseen);
      await store.commit(THE_SERVER, (transaction) => known.applyWithin(transaction, id, moves));
      assert.deepEqual(linesOf(await known.all(id)), linesOf(last));
    }),
    { seed: 1, numRuns: 60 },
  );
});

test('moves are told applied from absent, and hooks get one line for each', async () => {
  await fc.assert(
    fc.asyncProperty(refs, refs, async (before, after) => {
      const moves = await movesBetween(before, after);
      fc.pre(moves.length > 0);
      assert.deepEqual([await fateOf(moves, before), await fateOf(moves, after)], ['absent', 'applied']);
      assert.equal((await hookInput(moves)).toString('latin1').split('\n').length, moves.length + 1);
    }),
    { seed: 1, numRuns: 500 },
  );
});
