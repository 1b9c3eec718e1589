import type { DiffLine } from '../../../schemas/methods/diffs.ts';

/** Rows for side by side: each run of removed lines stands beside the added lines that follow it. */
export function pairUp(hunk: DiffLine[]): [DiffLine | undefined, DiffLine | undefined][] {
  const rows: [DiffLine | undefined, DiffLine | undefined][] = [];
  let firstUnpaired = 0;
  for (const line of hunk) {
    const waiting = rows[firstUnpaired];
    if (line.after === null) {
      rows.push([line, undefined]);
    } else if (line.before === null && waiting) {
      waiting[1] = line;
      firstUnpaired++;
    } else {
      firstUnpaired = rows.push([line.before === null ? undefined : line, line]);
    }
  }
  return rows;
}
