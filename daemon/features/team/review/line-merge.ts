import type { DiffLine } from '../../../../schemas/methods/diffs.ts';

/** Puts `lines` in place of the old lines from `start` to before `end`, counted from 0. */
export interface Edit {
  start: number;
  end: number;
  lines: string[];
}

/** Each keeps its end. */
export const splitLines = (text: string): string[] => text.match(/[^\n]*\n|[^\n]+/g) ?? [];

/** From the hunks of a diff without context, and the lines of its new side. */
export function editsOf(hunks: Pick<DiffLine, 'before' | 'after'>[][], lines: string[]): Edit[] {
  let grown = 0;
  return hunks.map((hunk) => {
    const removed = hunk.flatMap(({ before }) => before ?? []);
    const added = hunk.flatMap(({ after }) => after ?? []);
    const start = (removed[0] ?? added[0]! - grown) - 1;
    grown += added.length - removed.length;
    return { start, end: start + removed.length, lines: added.map((number) => lines[number - 1]!) };
  });
}

/** Applies both to `old`. Where they overlap or touch, only `ours` is. */
export function mergeEdits(old: string[], ours: Edit[], theirs: Edit[]): string {
  let next = 0;
  const clear = theirs.filter(({ start, end }) => {
    while (next < ours.length && ours[next]!.end < start) next++;
    return next === ours.length || ours[next]!.start > end;
  });
  let [text, position] = ['', 0];
  for (const { start, end, lines } of [...ours, ...clear].sort((one, other) => one.start - other.start)) {
    text += old.slice(position, start).join('') + lines.join('');
    position = end;
  }
  return text + old.slice(position).join('');
}
