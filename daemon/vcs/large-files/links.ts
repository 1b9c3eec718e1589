import { mkdir, rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { exists, ignoreMissing, makeFolder, syncPath } from '../../base/system/files.ts';
import { linkFile } from '../../base/system/link-files.ts';
import type { LargeFile, LargeFileSource, LargeFileStore, Pointer } from '../contract/large-files.ts';
import { findIn, listStored } from './stored.ts';

/** The files that the repository does not hold yet, and their size. */
export async function findLacking(
  store: Pick<LargeFileStore, 'pathOf'>,
  files: LargeFile[],
): Promise<{ files: LargeFile[]; bytes: number }> {
  const lacking: LargeFile[] = [];
  let bytes = 0;
  for (const file of new Map(files.map((each) => [each.digest, each])).values()) {
    if (await exists(store.pathOf(file.digest))) continue;
    bytes += (await stat(file.path)).size;
    lacking.push(file);
  }
  return { files: lacking, bytes };
}

/** Makes them part of the repository, durably. */
export async function linkLargeFiles(
  store: Pick<LargeFileStore, 'pathOf'>,
  files: LargeFile[],
): Promise<void> {
  const folders = new Set(files.map(({ digest }) => dirname(store.pathOf(digest))));
  for (const folder of folders) await makeFolder(folder);
  for (const { digest, path } of files) await linkFile(path, store.pathOf(digest));
  for (const folder of folders) await syncPath(folder);
}

/** The same for those files of these pointers that the source has. */
export async function linkFrom(
  source: LargeFileSource,
  store: LargeFileStore,
  pointers: Pointer[],
): Promise<void> {
  const files: LargeFile[] = [];
  for (const { digest } of pointers) {
    const file = await findIn(source, digest);
    if (file) files.push(file);
  }
  await linkLargeFiles(store, files);
}

/** For files whose commits did not arrive. */
export async function unlinkLargeFiles(store: LargeFileStore, digests: string[]): Promise<void> {
  for (const digest of digests) await rm(store.pathOf(digest), { force: true });
}

/** Gives a fork all the large files of its origin. Its creation flushes them. */
export async function shareLargeFiles(from: LargeFileStore, to: LargeFileStore): Promise<void> {
  for (const digest of await listStored(from)) {
    await mkdir(dirname(to.pathOf(digest)), { recursive: true });
    // One that nothing uses may be erased meanwhile.
    await linkFile(from.pathOf(digest), to.pathOf(digest)).catch(ignoreMissing);
  }
}
