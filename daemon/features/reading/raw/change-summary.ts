import {
  type Bytes,
  countPath,
  type History,
  type RawChange,
  type RawChangeset,
} from '../../../vcs/contract/history.ts';
import { pathOf } from '../diff/diff-pages.ts';
import { readStart } from './serving/replies.ts';

export interface LineCounts {
  added: number;
  removed: number;
}

export interface ChangeSummary {
  /** `lines` is absent for a file that lies beyond the limit, or changes no line. */
  files: { status: RawChange['status']; path: Bytes; lines: LineCounts | undefined }[];
  /** In whole lines, up to the limit. */
  diff: Buffer;
  isCut: boolean;
}

/** A long path counts as several. */
const MOST_FILES = 500;
const FILE_HEADER = 'diff --git ';
const escapes: Record<string, string> = { a: '\x07', b: '\b', t: '\t', n: '\n', v: '\v', f: '\f', r: '\r' };

/** git writes an unusual name as a string of C. */
const unquote = (names: Bytes): Bytes =>
  names.startsWith('"') || names.includes(' "b/')
    ? names.replace(/"|\\([0-7]{3}|.)/g, (_, code: string = '') =>
        code.length === 3 ? String.fromCharCode(parseInt(code, 8)) : (escapes[code] ?? code),
      )
    : names;

/** By `a/<old path> b/<new path>`. A file that the diff's end may cut is left out. */
function countLines(diff: Bytes, isCut: boolean): Map<Bytes, LineCounts> {
  const all = new Map<Bytes, LineCounts>();
  let names = '';
  let counts: LineCounts | undefined;
  for (const line of diff.split('\n')) {
    if (line.startsWith(FILE_HEADER)) [names, counts] = [unquote(line.slice(FILE_HEADER.length)), undefined];
    else if (line.startsWith('@@')) all.set(names, (counts = all.get(names) ?? { added: 0, removed: 0 }));
    else if (counts && line.startsWith('+')) counts.added++;
    else if (counts && line.startsWith('-')) counts.removed++;
  }
  if (isCut) all.delete(names);
  return all;
}

/** What a changeset does to its first parent, from at most `limit` bytes of its diff. */
export async function summarize(
  history: History,
  { id, parents: [parent] }: RawChangeset,
  limit: number,
): Promise<ChangeSummary> {
  const base = parent ?? null;
  const [changes, start] = await Promise.all([
    history.changes(base, id),
    readStart(history.rawDiff(base, id, { context: 3, ignoreWhitespace: false }), limit + 1),
  ]);
  const isLong = start.length > limit;
  const diff = isLong ? start.subarray(0, start.subarray(0, limit).lastIndexOf('\n') + 1) : start;
  const counts = countLines(diff.toString('latin1'), isLong);
  let count = 0;
  const fits = (change: RawChange): boolean => (count += countPath(pathOf(change))) <= MOST_FILES;
  const files = changes
    .slice(0, MOST_FILES)
    .filter(fits)
    .map(({ status, before, after }) => {
      const { path } = (after ?? before)!;
      return { status, path, lines: counts.get(`a/${before?.path ?? path} b/${path}`) };
    });
  return { files, diff, isCut: isLong || changes.length > files.length };
}
