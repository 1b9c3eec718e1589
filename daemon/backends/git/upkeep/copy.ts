import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { AppError } from '../../../../schemas/errors.ts';
import { exists, ignoreMissing } from '../../../base/system/files.ts';
import type { FolderCopy } from '../../../base/system/folder-copy.ts';
import { DRAFT_PREFIX } from '../../../vcs/staging/large-files.ts';
import { gitDirOf } from '../repo/git-program.ts';

/** Unfinished, or made again by upkeep. */
const SKIPPED_OBJECTS =
  /(^|\/)(tmp_|\.tmp-|bitmap-ref-tips|multi-pack-index|commit-graph)|\.(keep|bitmap|lock)$/;
const MOST_PASSES = 10;
const MOST_TABLE_PASSES = 100;

/** Each change of a ref replaces `tables.list`, and may remove tables. The copy needs those that its own list names. */
async function copyTables(
  folderCopy: FolderCopy,
  folder: string,
  skip: (path: string) => boolean,
): Promise<void> {
  for (let pass = 1; pass <= MOST_TABLE_PASSES; pass++) {
    const isWhole = folderCopy.copy(folder, skip);
    const copied = join(folderCopy.target, folder);
    const list = await readFile(join(copied, 'tables.list'), 'utf8').catch(ignoreMissing);
    const tables = list?.split('\n').filter(Boolean) ?? [];
    if (isWhole && tables.every((name) => existsSync(join(copied, name)))) return;
  }
  throw new AppError('conflict', `the refs of ${folderCopy.source} keep changing; try again later`);
}

/**
 * git adds objects before the refs that name them, and writes a packed form before it removes the loose one.
 * So copying loose refs, packed refs, loose objects and packs, in that order, misses nothing.
 */
export async function copyRepository(folderCopy: FolderCopy): Promise<string | undefined> {
  const gitDir = await gitDirOf(folderCopy.source);
  const inside = (name: string): string => relative(folderCopy.source, join(gitDir, name));
  const [refs, objects, packs] = [inside('refs'), inside('objects'), inside('objects/pack')];
  const isLock = (path: string): boolean => path.startsWith(inside('')) && path.endsWith('.lock');
  folderCopy.copy(refs, isLock);
  const isDraft = (path: string): boolean => path.startsWith(inside(DRAFT_PREFIX));
  const [tables, lfs] = [inside('reftable'), inside('lfs')];
  folderCopy.copy('', (path) => [refs, tables, objects, lfs].includes(path) || isLock(path) || isDraft(path));
  await copyTables(folderCopy, tables, isLock);
  // Large files, too, arrive before the refs that need them.
  folderCopy.copy(lfs, isLock);
  // A file that went while we copied was repacked, perhaps into a pack that we have not seen.
  for (let pass = 1; ; pass++) {
    const isWhole = [
      folderCopy.copy(objects, (path) => path === packs || SKIPPED_OBJECTS.test(path)),
      folderCopy.copy(packs, (path) => SKIPPED_OBJECTS.test(path)),
    ];
    if (isWhole.every(Boolean)) break;
    if (pass === MOST_PASSES)
      throw new AppError('conflict', `${folderCopy.source} keeps being repacked; try again later`);
  }
  const borrows = await exists(join(gitDir, 'objects/info/alternates'));
  return borrows
    ? 'it borrows objects from the folders in objects/info/alternates, which were not copied'
    : undefined;
}
