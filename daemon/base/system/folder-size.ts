import { lstat, readdir } from 'node:fs/promises';
import { systemErrorCode } from '../../../schemas/errors.ts';

/** Leaves room in libuv's thread pool for pushes. */
const AT_ONCE = 16;
const SLASH = Buffer.from('/');

/** Files come and go while we look. */
function ignoreMissing(error: unknown): undefined {
  if (systemErrorCode(error) === 'ENOENT') return undefined;
  throw error;
}

/** The bytes in all files below a folder, apart from those of its own entries that `skip` matches. */
export async function folderSize(root: string, skip?: RegExp): Promise<number> {
  const namesIn = async (folder: Buffer): Promise<Buffer[]> =>
    (await readdir(folder, { encoding: 'buffer' }).catch(ignoreMissing)) ?? [];
  const top = Buffer.from(root);
  const waiting = (await namesIn(top))
    .filter((name) => !skip?.test(name.toString()))
    .map((name) => Buffer.concat([top, SLASH, name]));

  let bytes = 0;
  const count = async (path: Buffer): Promise<void> => {
    const stats = await lstat(path).catch(ignoreMissing);
    if (stats?.isFile()) bytes += stats.size;
    if (stats?.isDirectory())
      for (const name of await namesIn(path)) waiting.push(Buffer.concat([path, SLASH, name]));
  };
  while (waiting.length > 0) await Promise.all(waiting.splice(-AT_ONCE).map(count));
  return bytes;
}
