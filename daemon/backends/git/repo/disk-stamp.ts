import { join } from 'node:path';
import { LRUCache } from 'lru-cache';
import { joinMarks, type Mark, markOf, stampOf } from '../../../base/system/disk-mark.ts';
import { showBytes } from './git-program.ts';
import { entriesIn } from './loose-refs.ts';

/** A ref file that is written in place changes no folder, so no stamp is trusted for longer. */
const TRUSTED_MS = 60_000;
/** Only so many folders of refs are watched. A change in a deeper one is noticed after TRUSTED_MS. */
const MOST_FOLDERS = 200;

export interface RefStamp {
  /** Short enough to store. Empty while there is no ref. */
  text: string;
  mayHaveChanged: () => Promise<boolean>;
}

/** Changes when another repository takes this one's place, or a shallow one gets more history. */
export async function identityOf(gitDir: string): Promise<string> {
  return (await markOf([join(gitDir, 'config'), join(gitDir, 'shallow')])).text;
}

/**
 * Call it before reading the refs. git writes a ref by renaming a file into place, which changes the time of its
 * folder.
 */
export async function stampRefs(gitDir: string): Promise<RefStamp> {
  const taken = Date.now();
  const folders = [join(gitDir, 'refs')];
  const folderMarks: Mark[] = [];
  let hasLooseRefs = false;
  for (const folder of folders) {
    folderMarks.push(await markOf([folder]));
    for await (const item of entriesIn(folder, '.')) {
      if (!item.isDirectory()) hasLooseRefs = true;
      else if (folders.length < MOST_FOLDERS) folders.push(join(folder, showBytes(item.name)));
    }
  }
  const inside = (...names: string[]): string[] => names.map((name) => join(gitDir, name));
  const [tables, others] = [inside('packed-refs', 'reftable'), inside('HEAD', 'shallow')];
  const [tableMark, otherMark] = await Promise.all([markOf(tables), markOf(others)]);
  const whole = joinMarks([...folderMarks, tableMark, otherMark]);
  return {
    text: stampOf(joinMarks([tableMark, ...(hasLooseRefs ? folderMarks : [])])),
    mayHaveChanged: async () =>
      !whole.isSettled ||
      Date.now() - taken > TRUSTED_MS ||
      (await markOf([...folders, ...tables, ...others])).text !== whole.text,
  };
}

/** Spares each look at a repository the listing of its refs' folders. */
export class RefStamps {
  readonly #known = new LRUCache<string, RefStamp>({ max: 1000 });

  async of(gitDir: string): Promise<string> {
    const known = this.#known.get(gitDir);
    if (known && !(await known.mayHaveChanged())) return known.text;
    const stamp = await stampRefs(gitDir);
    this.#known.set(gitDir, stamp);
    return stamp.text;
  }
}
