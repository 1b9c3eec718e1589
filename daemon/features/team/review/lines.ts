// The lines that comments are on.
import { decodeBytes, isBinary, withoutEnd } from '../../../../schemas/decoding.ts';
import { AppError } from '../../../../schemas/errors.ts';
import type { DiffLine } from '../../../../schemas/methods/diffs.ts';
import { giveWay, isSliceOver } from '../../../base/system/pace.ts';
import type { RawChange, RawEntry } from '../../../vcs/contract/history.ts';
import { readWhole } from '../../reading/browse/content.ts';
import { toExact } from '../../reading/browse/names.ts';
import { type DiffPages, pathOf, type Range } from '../../reading/diff/diff-pages.ts';
import { LARGEST_FILE } from '../../reading/diff/file-diffs.ts';
import type { Reviewing } from './parts.ts';
import type { CommentRecord, IterationRecord, PullRequestRecord } from './records.ts';

const LONGEST_QUOTE = 500;

const sideOf = (change: RawChange | undefined, line: string): RawEntry | undefined =>
  (line.startsWith('o') ? change?.before : change?.after) ?? undefined;

/** Counts from 1, and keeps the line's end. Splitting would make a string of each of millions of lines. */
async function lineOf(text: string, number: number): Promise<string | undefined> {
  const endFrom = (start: number): number => text.indexOf('\n', start) + 1 || text.length;
  let start = 0;
  for (let line = 1; line < number && start < text.length; line++) {
    start = endFrom(start);
    if (line % 65_536 === 0 && isSliceOver()) await giveWay();
  }
  return number >= 1 && start < text.length ? text.slice(start, endFrom(start)) : undefined;
}

export async function requireChange(diffs: DiffPages, range: Range, path: string): Promise<RawChange> {
  const change = await diffs.findChange(range, path);
  if (change) return change;
  throw new AppError('not_found', `\`${path}\` is not among the changed files`, { field: 'path' });
}

/** Throws unless the diff has that file, and the file that line. */
export async function findLine(
  { diffs, settings }: Reviewing,
  range: Range,
  path: string,
  line: string,
): Promise<Pick<CommentRecord, 'path' | 'line' | 'lineText'>> {
  const change = await requireChange(diffs, range, path);
  const entry = sideOf(change, line);
  const [size = Infinity] =
    entry && entry.kind !== 'subrepo' ? await range.history.sizes([entry.contentId]) : [];
  const bytes = size <= LARGEST_FILE ? await readWhole(range.history, entry!) : undefined;
  const content = bytes && !isBinary(bytes) ? decodeBytes(bytes, settings.default_encoding).text : '';
  const text = await lineOf(content, Number(line.slice(1)));
  if (text === undefined)
    throw new AppError('not_found', `\`${path}\` has no line ${line}`, { field: 'line' });
  return { path: toExact(pathOf(change)), line, lineText: withoutEnd(text).slice(0, LONGEST_QUOTE) };
}

/** The new number of an old line, given a diff's lines in order. Null if it was changed or removed. */
export function moveLine(lines: Pick<DiffLine, 'before' | 'after'>[], number: number): number | null {
  let moved = number;
  for (const { before, after } of lines) {
    if (after !== null || before === null || before > number) continue;
    if (before === number) return null;
    moved--;
  }
  for (const { before, after } of lines) if (before === null && after !== null && after <= moved) moved++;
  return moved;
}

/** Where a comment's line is in the diff of another iteration; null if it is not. */
export async function followLine(
  { copies, diffs, reviews }: Reviewing,
  request: PullRequestRecord,
  { path, line, iteration: number }: CommentRecord,
  shown: IterationRecord,
): Promise<string | null> {
  const written = reviews.iterationOf(request, number ?? 1);
  if (path === null || line === null || !written) return null;
  if (written.id === shown.id) return line;
  const fileIn = async (iteration: IterationRecord): Promise<RawEntry | undefined> =>
    sideOf(await diffs.findChange(copies.rangeOf(request, iteration), path), line);
  try {
    const [before, after] = [await fileIn(written), await fileIn(shown)];
    if (!before || !after) return null;
    if (before.contentId === after.contentId) return line;
    const both = { ...copies.rangeOf(request, shown), history: copies.historyOf(request, shown, written) };
    const options = { context: 0, ignoreWhitespace: false };
    const { form, hunks } = await diffs.compare(both, { status: 'changed', before, after }, options);
    const moved = form === 'text' ? moveLine(hunks.flat(), Number(line.slice(1))) : null;
    return moved === null ? null : `${line[0]}${moved}`;
  } catch (error) {
    // The discussion outlives its changesets.
    if (error instanceof AppError && error.code === 'not_found') return null;
    throw error;
  }
}
