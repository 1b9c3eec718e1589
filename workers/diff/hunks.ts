import type { DiffLine } from '../../schemas/methods/diffs.ts';
import type { Edit } from './edits.ts';
import type { HighlightBudget, Side } from './side.ts';
import { changedSpans, markChanged } from './words.ts';

/** Edits that stand together, and the lines that they cover with their context. */
export interface Hunk extends Edit {
  edits: Edit[];
}

export function groupEdits(edits: Edit[], context: number, oldLength: number): Hunk[] {
  const hunks: Hunk[] = [];
  for (const edit of edits) {
    const [above, below] = [Math.min(context, edit.oldStart), Math.min(context, oldLength - edit.oldEnd)];
    const ends = { oldEnd: edit.oldEnd + below, newEnd: edit.newEnd + below };
    const last = hunks.at(-1);
    if (last && edit.oldStart - above <= last.oldEnd) Object.assign(last, ends).edits.push(edit);
    else
      hunks.push({
        oldStart: edit.oldStart - above,
        newStart: edit.newStart - above,
        ...ends,
        edits: [edit],
      });
  }
  return hunks;
}

/** Unchanged lines are shown as they are now, which matters where whitespace is ignored. */
export function showHunks(hunks: Hunk[], old: Side, fresh: Side, budget: HighlightBudget): DiffLine[][] {
  const removing = hunks.filter(({ edits }) => edits.some(({ oldStart, oldEnd }) => oldStart < oldEnd));
  fresh.highlight(
    hunks.map(({ newStart, newEnd }) => [newStart, newEnd]),
    budget,
  );
  old.highlight(
    removing.map(({ oldStart, oldEnd }) => [oldStart, oldEnd]),
    budget,
  );
  return hunks.map((hunk) => showHunk(hunk, old, fresh));
}

function showHunk(hunk: Hunk, old: Side, fresh: Side): DiffLine[] {
  const lines: DiffLine[] = [];
  let { oldStart: oldAt, newStart: newAt } = hunk;
  const keepUpTo = (oldEnd: number): void => {
    for (; oldAt < oldEnd; oldAt++, newAt++)
      lines.push({ before: oldAt + 1, after: newAt + 1, ...fresh.show(newAt) });
  };
  for (const { oldStart, oldEnd, newStart, newEnd } of hunk.edits) {
    keepUpTo(oldStart);
    const spans = changedSpans(old.lines(oldStart, oldEnd), fresh.lines(newStart, newEnd));
    for (; oldAt < oldEnd; oldAt++) {
      const { tokens, ...end } = old.show(oldAt);
      lines.push({
        before: oldAt + 1,
        after: null,
        tokens: markChanged(tokens, spans.old[oldAt - oldStart]),
        ...end,
      });
    }
    for (; newAt < newEnd; newAt++) {
      const { tokens, ...end } = fresh.show(newAt);
      lines.push({
        before: null,
        after: newAt + 1,
        tokens: markChanged(tokens, spans.fresh[newAt - newStart]),
        ...end,
      });
    }
  }
  keepUpTo(hunk.oldEnd);
  return lines;
}
