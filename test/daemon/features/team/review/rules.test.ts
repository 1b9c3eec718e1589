import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { moveLine } from '../../../../../daemon/features/team/review/lines.ts';
import { reviewersVerdict } from '../../../../../daemon/features/team/review/votes.ts';

test('the overall status counts the reviewers’ votes alone', () => {
  const status = (reviewerIds, ...votes) =>
    reviewersVerdict({ reviewerIds, votes: votes.map((vote, userId) => ({ userId, vote })) } as any);
  assert.equal(status([], 'approved'), 'under_review');
  assert.equal(status([0], 'approved', 'rejected'), 'approved');
  assert.equal(status([0, 1], 'approved', 'rejected'), 'rejected');
  assert.equal(status([0, 1], 'approved'), 'under_review');
});

test('a line is followed through any diff, given only its changed lines', () => {
  const script = fc.array(fc.constantFrom('same', 'added', 'removed'), { maxLength: 40 });
  fc.assert(
    fc.property(script, (steps) => {
      let [old, fresh] = [0, 0];
      const lines = steps.map((step) => ({
        before: step === 'added' ? null : ++old,
        after: step === 'removed' ? null : ++fresh,
      }));
      const changed = lines.filter(({ before, after }) => before === null || after === null);
      for (const { before, after } of lines)
        if (before !== null) assert.equal(moveLine(changed, before), after);
    }),
    { seed: 6 },
  );
});
