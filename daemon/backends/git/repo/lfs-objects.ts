// A repository's Git LFS objects lie where the git-lfs client would keep them.
import { mkdir, readdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { exists, sizeOf } from '../../../base/system/files.ts';
import { linkFile } from '../../../base/system/link-files.ts';
import type { ProgramOptions } from '../../../base/system/program.ts';
import type { LargeFileStore } from '../../../vcs/contract/backend.ts';
import type { LargeFile } from '../../../vcs/contract/push.ts';
import type { Git } from './git-program.ts';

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

/** git-lfs takes no larger file for a pointer. */
const LARGEST_POINTER = 1024;
/** Also with extensions. */
const NAMED_OID =
  /^version https:\/\/git-lfs\.github\.com\/spec\/v1\n(?:ext-.*\n)*oid sha256:([\da-f]{64})$/gm;

/**
 * The objects in `sourceDir` that the files of these revisions, as `git rev-list` takes them, point to. Only
 * those may go to another repository: the source may be private.
 */
export async function objectsUsedBy(
  git: Git,
  revisions: string[],
  options: ProgramOptions,
  sourceDir: string,
): Promise<LargeFile[]> {
  if (!(await hasLfs(sourceDir))) return [];
  const filters = [
    `--filter=blob:limit=${LARGEST_POINTER}`,
    '--filter=object:type=blob',
    '--filter-provided-objects',
  ];
  const input = await git.run(['rev-list', '--objects', '--no-object-names', ...filters, '--stdin'], {
    ...options,
    input: `${revisions.join('\n')}\n`,
  });
  const contents = await git.run(['cat-file', '--batch'], { ...options, input });
  const files: LargeFile[] = [];
  for (const [, digest = ''] of contents.toString('latin1').matchAll(NAMED_OID))
    if (await exists(objectPath(sourceDir, digest)))
      files.push({ digest, path: objectPath(sourceDir, digest) });
  return files;
}

/** Gives a fork all the objects of its origin, by hard link. Its creation flushes them. */
export async function shareObjects(fromDir: string, toDir: string): Promise<void> {
  if (!(await hasLfs(fromDir))) return;
  const oids = (await readdir(lfsFolder(fromDir), { recursive: true })).map((path) => path.slice(6));
  for (const oid of oids.filter((name) => OID.test(name))) {
    await mkdir(dirname(objectPath(toDir, oid)), { recursive: true });
    await linkFile(objectPath(fromDir, oid), objectPath(toDir, oid));
  }
}

export const lfsStore = (gitDir: string): LargeFileStore => ({
  noun: 'LFS object',
  algorithm: 'sha256',
  draftDir: gitDir,
  pathOf: (oid) => objectPath(gitDir, oid),
});
