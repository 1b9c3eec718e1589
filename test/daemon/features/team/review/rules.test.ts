import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { editsOf, mergeEdits } from '../../../../../daemon/features/team/review/line-merge.ts';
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

test('the edits of a diff give its new side, and those of two merge where they are apart', () => {
  const script = fc.array(fc.constantFrom('same', 'added', 'removed'), { maxLength: 20 });
  /** Of lines that follow `skipped` unchanged ones. */
  function diffOf(steps, name, skipped: string[]) {
    const [old, fresh, hunks] = [[...skipped], [...skipped], [[]] as any[][]];
    for (const [at, step] of steps.entries()) {
      const line = `${name}${at}\n`;
      const numbers = {
        before: step === 'added' ? null : old.push(line),
        after: step === 'removed' ? null : fresh.push(line),
      };
      if (step === 'same') hunks.push([]);
      else hunks.at(-1)!.push(numbers);
    }
    return {
      old,
      fresh,
      edits: editsOf(
        hunks.filter(({ length }) => length > 0),
        fresh,
      ),
    };
  }
  fc.assert(
    fc.property(script, script, (first, second) => {
      const ours = diffOf(first, 'ours', []);
      const theirs = diffOf(second, 'theirs', [...ours.old, 'between\n']);
      const both = [...ours.fresh, ...theirs.fresh.slice(ours.old.length)].join('');
      assert.equal(mergeEdits(theirs.old, ours.edits, theirs.edits), both);
      assert.equal(mergeEdits(theirs.old, theirs.edits, ours.edits), both);
      assert.equal(mergeEdits(ours.old, ours.edits, ours.edits), ours.fresh.join(''));
    }),
    { seed: 20 },
  );
});
