import type { FileKind } from '../../../../schemas/browse.ts';
import { giveWay, isSliceOver } from '../../../base/system/pace.ts';
import type { Bytes, RawEntry } from '../../../vcs/contract/history.ts';

export interface TreeItem {
  /** In octal. */
  mode: string;
  name: Bytes;
  id: string;
}

/** Each item is `mode name`, NUL, and the id as bytes. With `only`, just the items of that name. */
export async function parseTree(content: Buffer, idBytes: number, only?: Bytes): Promise<TreeItem[]> {
  const text = content.toString('latin1');
  const items: TreeItem[] = [];
  for (let [start, count] = [0, 1]; start < text.length; count++) {
    const space = text.indexOf(' ', start);
    const nul = text.indexOf('\0', space);
    const end = nul + 1 + idBytes;
    if (space < 0 || nul < 0 || end > text.length) throw new Error('a Git tree is cut short');
    const name = text.slice(space + 1, nul);
    if (only === undefined || name === only)
      items.push({ mode: text.slice(start, space), name, id: content.toString('hex', nul + 1, end) });
    start = end;
    if (count % 1024 === 0 && isSliceOver()) await giveWay();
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
