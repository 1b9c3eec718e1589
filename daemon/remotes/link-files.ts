import { copyFile, link, mkdir, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { systemErrorCode } from '../../schemas/errors.ts';

const isGone = (error: unknown): boolean => systemErrorCode(error) === 'ENOENT';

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
      await link(source, target).catch(() => copyFile(source, target));
      brought.push(name);
    } catch (error) {
      if (!isGone(error)) throw error;
    }
  }
  return brought;
}
