import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { pairUp } from '../../admin-ui/pages/diff/pairs.ts';
import { layOut } from '../../admin-ui/parts/changesets/lanes.ts';

/** Each changeset picks its parents among the next few. */
const histories = fc
  .array(fc.uniqueArray(fc.integer({ min: 1, max: 6 }), { maxLength: 3 }), { maxLength: 40 })
  .map((all) =>
    all.map((steps, at) => ({
      id: `${at}`,
      parents: steps.filter((step) => at + step < all.length).map((step) => `${at + step}`),
    })),
  );

test('the lines that leave a changeset arrive at exactly its parents', () => {
  const isRight = (changesets) => {
    const rows = layOut(changesets);
    const arrival = (start, lane) => {
      const at = rows.findIndex(
        (row, nth) => nth > start && row.above.find(({ from }) => from === lane)!.to === row.lane,
      );
      return changesets[at].id;
    };
    for (const [at, { lane, below }] of rows.entries()) {
      const reached = below.filter(({ from }) => from === lane).map(({ to }) => arrival(at, to));
      assert.deepEqual(reached, changesets[at].parents);
    }
  };
  fc.assert(fc.property(histories, isRight), { seed: 5, numRuns: 300 });
});

test('side by side, each side keeps all its lines in order', () => {
  const isRight = (kinds) => {
    const hunk = kinds.map((kind, at) => ({
      before: kind === '+' ? null : at,
      after: kind === '-' ? null : at,
    }));
    const rows = pairUp(hunk);
    assert.deepEqual(
      rows.flatMap(([old]) => old ?? []),
      hunk.filter(({ before }) => before !== null),
    );
    assert.deepEqual(
      rows.flatMap(([, fresh]) => fresh ?? []),
      hunk.filter(({ after }) => after !== null),
    );
  };
  fc.assert(fc.property(fc.array(fc.constantFrom('+', '-', ' ')), isRight), { seed: 5 });
  const [removed, added] = [
    { before: 1, after: null },
    { before: null, after: 1 },
  ];
  assert.deepEqual(pairUp([removed, added] as any), [[removed, added]]);
});
