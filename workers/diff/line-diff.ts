import { type Edit, numberItems, type Sequences } from './edits.ts';
import { diffSequences } from './histogram.ts';

/** ASCII only, since lines may be bytes. */
const WHITESPACE = /[ \t\n\v\f\r]+/g;

/** Lines have their ends, so that a changed or missing end is a change. */
export function diffLines(old: string[], fresh: string[], ignoreWhitespace: boolean): Edit[] {
  const compared = (lines: string[]): string[] =>
    ignoreWhitespace ? lines.map((line) => line.replace(WHITESPACE, '')) : lines;
  const sequences = numberItems(compared(old), compared(fresh));
  const edits = diffSequences(sequences);
  const settled: Edit[] = [];
  for (const [index, edit] of edits.entries()) {
    const [previous, next] = [settled.at(-1), edits[index + 1]];
    const above = edit.oldStart - (previous?.oldEnd ?? 0);
    const below = (next?.oldStart ?? old.length) - edit.oldEnd;
    const { up, down } = slideRange(sequences, edit, above, below);
    if (previous && up === above) {
      previous.oldEnd = edit.oldEnd - up;
      previous.newEnd = edit.newEnd - up;
    } else if (next && down === below) {
      next.oldStart = edit.oldStart + down;
      next.newStart = edit.newStart + down;
    } else if (edit.oldStart === edit.oldEnd) {
      settled.push(shifted(edit, bestShift(fresh, edit.newStart, edit.newEnd, up, down)));
    } else {
      settled.push(shifted(edit, bestShift(old, edit.oldStart, edit.oldEnd, up, down)));
    }
  }
  return settled;
}

/** How far a block that is only added or only removed can move, since the lines at its edges repeat. */
function slideRange(
  sequences: Sequences,
  edit: Edit,
  above: number,
  below: number,
): { up: number; down: number } {
  let [up, down] = [0, 0];
  const isAdded = edit.oldStart === edit.oldEnd;
  if (!isAdded && edit.newStart < edit.newEnd) return { up, down };
  const items = isAdded ? sequences.fresh : sequences.old;
  const [start, end] = isAdded ? [edit.newStart, edit.newEnd] : [edit.oldStart, edit.oldEnd];
  while (up < above && items[start - up - 1] === items[end - up - 1]) up++;
  while (down < below && items[start + down] === items[end + down]) down++;
  return { up, down };
}

/** Prefers a block's edges at barely indented lines after a blank one, so that it covers a whole function. */
function bestShift(lines: string[], start: number, end: number, up: number, down: number): number {
  if (up + down === 0) return 0;
  const awkwardness = (at: number): number => {
    if (at === 0 || at === lines.length) return 0;
    const indent = lines[at]!.search(/\S/);
    return indent < 0 ? 3 : 2 * indent + (lines[at - 1]!.trim() === '' ? 0 : 4);
  };
  let [best, least] = [0, Infinity];
  for (let shift = -up; shift <= down; shift++) {
    const cost = awkwardness(start + shift) + awkwardness(end + shift);
    if (cost <= least) [best, least] = [shift, cost];
  }
  return best;
}

const shifted = (edit: Edit, by: number): Edit => ({
  oldStart: edit.oldStart + by,
  oldEnd: edit.oldEnd + by,
  newStart: edit.newStart + by,
  newEnd: edit.newEnd + by,
});
