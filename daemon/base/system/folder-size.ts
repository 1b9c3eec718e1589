import { lstat, readdir } from 'node:fs/promises';
import { ignoreMissing } from './files.ts';

/** Leaves room in libuv's thread pool for pushes. */
const AT_ONCE = 16;
const SLASH = Buffer.from('/');

/** The sizes of the files below a folder, a few at a time. */
async function* fileSizes(root: string, skip?: RegExp): AsyncGenerator<number[]> {
  const namesIn = async (folder: Buffer): Promise<Buffer[]> =>
    (await readdir(folder, { encoding: 'buffer' }).catch(ignoreMissing)) ?? [];
  const top = Buffer.from(root);
  const waiting = (await namesIn(top))
    .filter((name) => !skip?.test(name.toString()))
    .map((name) => Buffer.concat([top, SLASH, name]));

  const visit = async (path: Buffer): Promise<number[]> => {
    const stats = await lstat(path).catch(ignoreMissing);
    if (stats?.isDirectory())
      for (const name of await namesIn(path)) waiting.push(Buffer.concat([path, SLASH, name]));
    return stats?.isFile() ? [stats.size] : [];
  };
  while (waiting.length > 0) yield (await Promise.all(waiting.splice(-AT_ONCE).map(visit))).flat();
}

/** The bytes in all files below a folder, apart from those of its own entries that `skip` matches. */
export async function folderSize(root: string, skip?: RegExp): Promise<number> {
  let bytes = 0;
  for await (const sizes of fileSizes(root, skip)) for (const size of sizes) bytes += size;
  return bytes;
}

/** Stops counting at either limit. */
export async function isSmallerThan(
  root: string,
  limits: { bytes: number; files: number },
): Promise<boolean> {
  let { bytes, files } = limits;
  for await (const sizes of fileSizes(root)) {
    for (const size of sizes) bytes -= size;
    files -= sizes.length;
    if (bytes < 0 || files < 0) return false;
  }
  return true;
}
