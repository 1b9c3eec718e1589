import { closeSync, fsync, open as openWithCallback, type Stats, statSync } from 'node:fs';
import { type FileHandle, mkdir, open, rename, stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { promisify } from 'node:util';
import { LRUCache } from 'lru-cache';
import { systemErrorCode } from '../../../schemas/errors.ts';
import { isSliceOver } from './pace.ts';

const [openFd, syncFd] = [promisify(openWithCallback), promisify(fsync)];

/** Flushes a file, or a folder's entries, to disk. */
export async function syncPath(path: string | Buffer): Promise<void> {
  // A FileHandle would cost more than flushing a folder does.
  const fd = await openFd(path, 'r');
  try {
    await syncFd(fd);
  } finally {
    closeSync(fd);
  }
}

/** For `catch`, where a file may be gone. */
export function ignoreMissing(error: unknown): undefined {
  if (systemErrorCode(error) === 'ENOENT') return undefined;
  throw error;
}

/** Undefined if the file, or a folder on its way, is not there. */
export function unlessGone<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes(systemErrorCode(error) ?? '')) return undefined;
    throw error;
  }
}

/** As bytes, since names need not be UTF-8. `name` has a character for each byte. */
export const pathIn = (folder: string, name: string): Buffer =>
  Buffer.concat([Buffer.from(`${folder}/`), Buffer.from(name, 'latin1')]);

/** The kernel still has these in its cache. */
const lookedUp = new LRUCache<string, true>({ max: 4000, ttl: 60_000 });

/**
 * Undefined if there is no such file. Only the first look at a path may wait for the disk, so the later ones stay
 * on this thread: a trip to libuv's threads costs twenty times as much.
 */
export async function statOf(path: string): Promise<Stats | undefined> {
  try {
    return lookedUp.has(path) && !isSliceOver()
      ? statSync(path, { throwIfNoEntry: false })
      : await stat(path);
  } catch (error) {
    if (['ENOENT', 'ENOTDIR'].includes(systemErrorCode(error) ?? '')) return undefined;
    throw error;
  } finally {
    lookedUp.set(path, true);
  }
}

export const exists = async (path: string): Promise<boolean> => (await statOf(path)) !== undefined;

/** Undefined if there is no such file. */
export const sizeOf = async (path: string): Promise<number | undefined> => (await statOf(path))?.size;

/** Makes a folder and its missing parents, durably. */
export async function makeFolder(path: string, mode?: number): Promise<void> {
  const firstMade = await mkdir(path, { recursive: true, mode });
  if (firstMade === undefined) return;
  for (let made = path; made !== dirname(firstMade); made = dirname(made)) await syncPath(dirname(made));
}

export async function renameDurably(from: string, to: string): Promise<void> {
  await rename(from, to);
  await Promise.all([...new Set([dirname(from), dirname(to)])].map(syncPath));
}

/** Replaces a file whole or not at all. */
export async function writeFileDurably(
  path: string,
  content: string | Uint8Array,
  mode?: number,
): Promise<void> {
  const draft = `${path}.new`;
  const handle = await open(draft, 'w', mode);
  try {
    await handle.writeFile(content);
    await handle.sync();
  } finally {
    await handle.close();
  }
  await renameDurably(draft, path);
}

/** One write may take only a part. Without `position`, it goes where the file's last write ended. */
export async function writeAll(file: FileHandle, bytes: Uint8Array, position?: number): Promise<void> {
  for (let at = 0; at < bytes.length;) {
    const place = position === undefined ? null : position + at;
    at += (await file.write(bytes, at, bytes.length - at, place)).bytesWritten;
  }
}
