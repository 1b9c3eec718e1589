import { rm, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { exists, makeFolder, syncPath } from '../../base/system/files.ts';
import { linkFile } from '../../base/system/link-files.ts';
import type { LargeFileStore } from '../contract/backend.ts';
import type { LargeFile } from '../contract/push.ts';

/** The files that the repository does not hold yet, and their size. */
export async function findLacking(
  store: LargeFileStore,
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
export async function linkLargeFiles(store: LargeFileStore, files: LargeFile[]): Promise<void> {
  const folders = new Set(files.map(({ digest }) => dirname(store.pathOf(digest))));
  for (const folder of folders) await makeFolder(folder);
  for (const { digest, path } of files) await linkFile(path, store.pathOf(digest));
  for (const folder of folders) await syncPath(folder);
}

/** For files whose commits did not arrive. */
export async function unlinkLargeFiles(store: LargeFileStore, digests: string[]): Promise<void> {
  for (const digest of digests) await rm(store.pathOf(digest), { force: true });
}
