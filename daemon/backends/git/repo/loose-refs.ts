// Git keeps a new ref as a file of its own below `refs`, until `git pack-refs` moves it; see gitrepository-layout(5).
import type { Dirent } from 'node:fs';
import { opendir, readdir, rm } from 'node:fs/promises';
import { systemErrorCode } from '../../../../schemas/errors.ts';
import { pathIn } from '../../../base/system/files.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';

/** Reads a piece at a time, since a folder may hold a million refs. One that is gone or closed to us is empty, as it is to git. */
export async function* entriesIn(gitDir: string, folder: Bytes): AsyncGenerator<Dirent> {
  try {
    yield* await opendir(pathIn(gitDir, folder), { encoding: 'latin1', bufferSize: 512 });
  } catch (error) {
    if (!['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'EACCES'].includes(systemErrorCode(error) ?? '')) throw error;
  }
}

/** The loose refs and their locks. */
async function* refFiles(gitDir: string): AsyncGenerator<Bytes> {
  const folders = ['refs'];
  for (const folder of folders) {
    for await (const entry of entriesIn(gitDir, folder)) {
      if (entry.isDirectory()) folders.push(`${folder}/${entry.name}`);
      else yield `${folder}/${entry.name}`;
    }
  }
}

/** Stops counting once it knows. */
export async function hasMoreLooseRefs(gitDir: string, most: number): Promise<boolean> {
  let count = 0;
  for await (const file of refFiles(gitDir)) if (!file.endsWith('.lock') && ++count > most) return true;
  return false;
}

export async function* tableLocks(gitDir: string): AsyncGenerator<Bytes> {
  for await (const { name } of entriesIn(gitDir, 'reftable'))
    if (name.endsWith('.lock')) yield `reftable/${name}`;
}

/** What git holds while it writes refs or the configuration. */
export async function* refLocks(gitDir: string): AsyncGenerator<Bytes> {
  const own = new Set(['HEAD.lock', 'config.lock', 'packed-refs.lock', 'packed-refs.new']);
  yield* (await readdir(gitDir)).filter((name) => own.has(name));
  yield* tableLocks(gitDir);
  for await (const file of refFiles(gitDir)) if (file.endsWith('.lock')) yield file;
}

/** Those of a git that was killed would block their refs for good. */
export async function clearRefLocks(gitDir: string): Promise<void> {
  for await (const lock of refLocks(gitDir)) await rm(pathIn(gitDir, lock), { force: true });
  // A table gets its name, which ends in `.ref`, once it is whole.
  for await (const { name } of entriesIn(gitDir, 'reftable'))
    if (/\.ref\.[\w.]+$/.test(name)) await rm(pathIn(gitDir, `reftable/${name}`), { force: true });
}
