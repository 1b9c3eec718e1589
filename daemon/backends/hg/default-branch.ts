import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { exists } from '../../base/system/files.ts';
import type { Branch } from '../../vcs/contract/editor.ts';

/** The second is for `format.bookmarks-in-store`. Each line is a hash, a space and a name. */
export const BOOKMARK_FILES = ['bookmarks', 'store/bookmarks'];

export const bookmarkFiles = (path: string): string[] =>
  BOOKMARK_FILES.map((name) => join(path, '.hg', name));

/** As `hg clone` chooses it. */
export async function readDefaultBranch(path: string): Promise<Branch> {
  for (const file of bookmarkFiles(path))
    if ((await exists(file)) && /^[\da-f]+ @$/m.test(await readFile(file, 'latin1')))
      return { kind: 'bookmark', name: '@' };
  return { kind: 'branch', name: 'default' };
}
