// A repository's Git LFS objects lie where the git-lfs client would keep them.
import { readdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { exists, makeFolder, sizeOf, syncPath } from '../../../base/system/files.ts';
import { linkFile } from '../../../base/system/link-files.ts';
import type { LargeFileStore } from '../../../vcs/contract/backend.ts';

const OID = /^[\da-f]{64}$/;
/** A pointer without extensions; with one, the object would not be the file's content. */
const POINTER =
  /version https:\/\/git-lfs\.github\.com\/spec\/v1\noid sha256:([\da-f]{64})\nsize \d{1,16}\n/g;
export const POINTER_BYTES = { least: 126, most: 141 };

export const lfsFolder = (gitDir: string): string => join(gitDir, 'lfs', 'objects');

export const objectPath = (gitDir: string, oid: string): string =>
  join(lfsFolder(gitDir), oid.slice(0, 2), oid.slice(2, 4), oid);

export const hasLfs = (gitDir: string): Promise<boolean> => exists(lfsFolder(gitDir));

export const objectSize = (gitDir: string, oid: string): Promise<number | undefined> =>
  sizeOf(objectPath(gitDir, oid));

/** The object that a file points to, if the whole file is a pointer. */
export function pointedTo(content: Buffer): string | undefined {
  const [found] = content.toString('latin1').matchAll(POINTER);
  return found?.[0].length === content.length ? found[1] : undefined;
}

export const pointersIn = (text: string): string[] => Array.from(text.matchAll(POINTER), ([, oid]) => oid!);

/** Gives one repository these objects of another, or all of them, durably. */
export async function shareObjects(fromDir: string, toDir: string, oids?: string[]): Promise<void> {
  if (!(await hasLfs(fromDir))) return;
  const all = async (): Promise<string[]> =>
    (await readdir(lfsFolder(fromDir), { recursive: true }))
      .map((path) => path.slice(6))
      .filter((name) => OID.test(name));
  for (const oid of oids ?? (await all())) {
    const [source, target] = [objectPath(fromDir, oid), objectPath(toDir, oid)];
    if ((await exists(target)) || !(await exists(source))) continue;
    await makeFolder(dirname(target));
    await linkFile(source, target);
    await syncPath(dirname(target));
  }
}

export const lfsStore = (gitDir: string): LargeFileStore => ({
  noun: 'LFS object',
  algorithm: 'sha256',
  draftDir: gitDir,
  pathOf: (oid) => objectPath(gitDir, oid),
});
