import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';

/** A ref file that is written in place changes no folder, so no stamp is trusted for longer. */
const TRUSTED_MS = 60_000;
/** With more folders of refs, the deeper ones are left to that limit. */
const MOST_FOLDERS = 200;

interface Mark {
  text: string;
  /** File times move in ticks: a second change within the same tick would leave the same mark. */
  isSettled: boolean;
}

async function markOf(paths: string[]): Promise<Mark> {
  const now = Date.now();
  const found = await Promise.all(paths.map((path) => stat(path).catch(() => undefined)));
  return {
    text: found.map((file) => file && `${file.ino}:${file.ctimeMs}:${file.size}`).join(),
    isSettled: found.every(
      (file) => !file || Math.abs(now - file.ctimeMs) > (file.ctimeMs % 1000 ? 20 : 2000),
    ),
  };
}

/** Changes when another repository takes this one's place, or a shallow one gets more history. */
export async function identityOf(gitDir: string): Promise<string> {
  return (await markOf([join(gitDir, 'config'), join(gitDir, 'shallow')])).text;
}

/**
 * Call it before reading the refs; the function it gives tells whether they may have changed since.
 * git writes a ref by renaming a file into place, which changes the time of its folder.
 */
export async function stampRefs(gitDir: string): Promise<() => Promise<boolean>> {
  const taken = Date.now();
  const folders = [join(gitDir, 'refs')];
  const marks: Mark[] = [];
  for (const folder of folders) {
    marks.push(await markOf([folder]));
    for (const item of await readdir(folder, { withFileTypes: true }).catch(() => []))
      if (item.isDirectory() && folders.length < MOST_FOLDERS) folders.push(join(folder, item.name));
  }
  const files = ['HEAD', 'packed-refs', 'reftable', 'shallow'].map((name) => join(gitDir, name));
  marks.push(await markOf(files));
  const stamp = marks.every(({ isSettled }) => isSettled) && marks.map(({ text }) => text).join();
  return async () => Date.now() - taken > TRUSTED_MS || (await markOf([...folders, ...files])).text !== stamp;
}
