import type { FileKind } from '../../../../schemas/browse.ts';
import type { Bytes, RawChangeset, RawEntry } from '../../../vcs/contract/history.ts';

export type Commit = Pick<RawChangeset, 'author' | 'date' | 'zone' | 'committer' | 'message' | 'encoding'>;

/** The last second of the year 9999; later dates cannot be shown. */
const LATEST = 253_402_300_799;

/** Header lines of `key value`, an empty line, and the message. Old tools wrote malformed headers. */
export function parseCommit(content: Buffer): Commit {
  const text = content.toString('latin1');
  const gap = text.indexOf('\n\n');
  const headers = (gap < 0 ? text : text.slice(0, gap)).split('\n');
  const header = (key: string): Bytes | undefined =>
    headers.find((line) => line.startsWith(`${key} `))?.slice(key.length + 1);
  const author = parseSignature(header('author') ?? '');
  const { name, date } = parseSignature(header('committer') ?? '');
  let end = text.length;
  while (text[end - 1] === '\n') end--;
  return {
    author: author.name,
    date: author.date,
    zone: author.zone,
    committer: { name, date },
    message: gap < 0 ? '' : text.slice(gap + 2, end),
    encoding: header('encoding') ?? null,
  };
}

/** `Name <address> seconds +hhmm` */
function parseSignature(line: Bytes): { name: Bytes; date: number; zone: number } {
  const end = line.lastIndexOf('>') + 1 || line.length;
  const [, seconds = 0, sign, hours = 0, minutes = 0] =
    /^ *(\d+)(?: +([+-])([01]\d|2[0-3])([0-5]\d)$)?/.exec(line.slice(end)) ?? [];
  const east = Number(hours) * 60 + Number(minutes);
  return {
    name: line.slice(0, end),
    date: Number(seconds) > LATEST ? 0 : Number(seconds) * 1000,
    zone: sign === '-' ? 0 - east : east,
  };
}

export interface TreeItem {
  /** In octal. */
  mode: string;
  name: Bytes;
  id: string;
}

/** Each item is `mode name`, NUL, and the id as bytes. With `only`, just the items of that name. */
export function parseTree(content: Buffer, idBytes: number, only?: Bytes): TreeItem[] {
  const text = content.toString('latin1');
  const items: TreeItem[] = [];
  for (let start = 0; start < text.length;) {
    const space = text.indexOf(' ', start);
    const nul = text.indexOf('\0', space);
    const end = nul + 1 + idBytes;
    if (space < 0 || nul < 0 || end > text.length) throw new Error('a Git tree is cut short');
    const name = text.slice(space + 1, nul);
    if (only === undefined || name === only)
      items.push({ mode: text.slice(start, space), name, id: content.toString('hex', nul + 1, end) });
    start = end;
  }
  return items;
}

export function kindOf(octalMode: string): FileKind {
  const mode = parseInt(octalMode, 8);
  const type = mode & 0o170000;
  if (type === 0o100000) return mode & 0o100 ? 'executable' : 'file';
  if (type === 0o040000) return 'folder';
  return type === 0o120000 ? 'link' : 'subrepo';
}

export function toEntry(path: Bytes, { mode, id }: Omit<TreeItem, 'name'>): RawEntry {
  const kind = kindOf(mode);
  return { path, kind, contentId: kind === 'folder' ? '' : id };
}

/** git would resolve or refuse these parts, and no checkout can hold them. */
export const isPlainPath = (path: Bytes): boolean =>
  !path.includes('\0') && path.split('/').every((name) => !/^\.{0,2}$/.test(name));
