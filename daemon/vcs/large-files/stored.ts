import { chmod, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { exists, ignoreMissing } from '../../base/system/files.ts';
import {
  KEPT_LARGE_FILES,
  type LargeFile,
  type LargeFileSource,
  type LargeFileStore,
  type Pointer,
} from '../contract/large-files.ts';
import { showName } from '../contract/refs.ts';

const DIGEST_AT_END = /(?:[\da-f]{64}|[\da-f]{40})$/;

/** The hashes of all the files in a store. */
export async function listStored(store: LargeFileStore): Promise<string[]> {
  const digests: string[] = [];
  async function visit(folder: string): Promise<void> {
    for (const entry of (await readdir(folder, { withFileTypes: true }).catch(ignoreMissing)) ?? []) {
      const path = join(folder, entry.name);
      if (entry.isDirectory()) await visit(path);
      // A store may spread a hash over the names of a folder and a file.
      const names = [entry.name, path.split('/').slice(-2).join('')];
      const found = names.map((name) => DIGEST_AT_END.exec(name)?.[0]);
      const digest = found.find((each) => each && store.pathOf(each) === path);
      if (digest) digests.push(digest);
    }
  }
  for (const folder of store.folders) await visit(folder);
  return digests;
}

/** One pointer for each large file that the store lacks. */
export async function withoutFile(store: LargeFileStore, pointers: Pointer[]): Promise<Pointer[]> {
  const lacking: Pointer[] = [];
  for (const pointer of new Map(pointers.map((each) => [each.digest, each])).values())
    if (!(await exists(store.pathOf(pointer.digest)))) lacking.push(pointer);
  return lacking;
}

export async function findIn(source: LargeFileSource, digest: string): Promise<LargeFile | undefined> {
  for (const path of source(digest)) if (await exists(path)) return { digest, path };
  return undefined;
}

export const keptFolderOf = ({ reviewDir }: LargeFileStore, pullRequestId: number | string): string =>
  join(reviewDir, String(pullRequestId), KEPT_LARGE_FILES);

/** What a reader of the repository may download: its own files, and then those of its pull requests. */
export async function findReadable(store: LargeFileStore, digest: string): Promise<string | undefined> {
  if (await exists(store.pathOf(digest))) return store.pathOf(digest);
  const ids = (await readdir(store.reviewDir).catch(ignoreMissing)) ?? [];
  const numbers = ids.filter((id) => /^\d+$/.test(id));
  return (await findIn(() => numbers.map((id) => join(keptFolderOf(store, id), digest)), digest))?.path;
}

/**
 * Call when a client that is about to push is told that it need not upload this file. That renews the file's change
 * time, from which its grace period counts, and leaves the time by which backups go.
 */
export async function renew(path: string): Promise<void> {
  await stat(path)
    .then(({ mode }) => chmod(path, mode))
    .catch(() => {});
}

/** The paths of the first few, each with the start of its hash. */
function namePointers(pointers: Pointer[], most = 5): string {
  const names = pointers
    .slice(0, most)
    .map(({ path, digest }) => `\`${showPath(path)}\` (${digest.slice(0, 12)})`);
  return names.join(', ') + (pointers.length > most ? ` and ${pointers.length - most} more` : '');
}

/** A pusher chooses the path, and it goes to terminals. */
export const showPath = (path: Pointer['path']): string =>
  showName(path.slice(-500)).replace(/\p{Cc}/gu, '?');

export const lacksWords = (missing: Pointer[]): string =>
  `the server lacks ${missing.length === 1 ? 'the large file' : 'the large files'} ${namePointers(missing)}`;
