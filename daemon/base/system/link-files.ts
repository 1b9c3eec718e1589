import { copyFile, link, mkdir, readdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { systemErrorCode } from '../../../schemas/errors.ts';
import { syncPath } from './files.ts';

const isGone = (error: unknown): boolean => systemErrorCode(error) === 'ENOENT';

/** By hard link, or else by a copy that appears whole or not at all. */
export async function linkFile(source: string, target: string): Promise<void> {
  await link(source, target).catch(async () => {
    const draft = `${target}.new`;
    await copyFile(source, draft);
    await syncPath(draft);
    await rename(draft, target);
  });
}

/**
 * Shares files that never change between two folders, by hard link or else by copy. Returns the names of
 * those that it brought, which leaves out any that vanished meanwhile.
 */
export async function linkFiles(from: string, to: string, wanted: RegExp): Promise<string[]> {
  const entries = await readdir(from, { withFileTypes: true }).catch((error: unknown) => {
    if (isGone(error)) return [];
    throw error;
  });
  const names = entries.filter((entry) => entry.isFile() && wanted.test(entry.name)).map(({ name }) => name);
  if (names.length > 0) await mkdir(to, { recursive: true });
  const brought: string[] = [];
  for (const name of names) {
    const [source, target] = [join(from, name), join(to, name)];
    try {
      await rm(target, { force: true });
      await linkFile(source, target);
      brought.push(name);
    } catch (error) {
      if (!isGone(error)) throw error;
    }
  }
  return brought;
}
