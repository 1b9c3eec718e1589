import { join } from 'node:path';
import { type Mark, markOf } from '../../../base/system/disk-mark.ts';
import { showBytes } from '../repo/git-program.ts';
import { entriesIn } from '../repo/loose-refs.ts';

/** A ref file that is written in place changes no folder, so no stamp is trusted for longer. */
const TRUSTED_MS = 60_000;
/** Only so many folders of refs are watched. A change in a deeper one is noticed after TRUSTED_MS. */
const MOST_FOLDERS = 200;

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
    for await (const item of entriesIn(folder, '.'))
      if (item.isDirectory() && folders.length < MOST_FOLDERS)
        folders.push(join(folder, showBytes(item.name)));
  }
  const files = ['HEAD', 'packed-refs', 'reftable', 'shallow'].map((name) => join(gitDir, name));
  marks.push(await markOf(files));
  const stamp = marks.every(({ isSettled }) => isSettled) && marks.map(({ text }) => text).join();
  return async () => Date.now() - taken > TRUSTED_MS || (await markOf([...folders, ...files])).text !== stamp;
}
