import { forEachPaced } from '../../../base/system/pace.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';

export interface Ref {
  name: Bytes;
  id: string;
  /** What a tag object leads to in the end. Null for any other object, and absent if that is not known. */
  peeled?: string | null;
  /** Of a symbolic ref: the name at the end of its chain. */
  target?: Bytes;
}

/** The index of the first of these refs, which are in order, that does not sort before `name`. */
export function placeOf(refs: Ref[], name: Bytes): number {
  let [low, high] = [0, refs.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (refs[middle]!.name < name) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * Reads the file `packed-refs`, given with a character for each byte. Undefined unless it is as a current git writes it:
 *
 *   # pack-refs with: peeled fully-peeled sorted
 *   <id> <name>      one line for each ref
 *   ^<id>            after each ref that points at a tag object
 */
export async function parsePackedRefs(text: string, idDigits: number): Promise<Ref[] | undefined> {
  const header = /^# pack-refs with:(?=.* fully-peeled ).*\n/.exec(text)?.[0];
  if (!header) return undefined;
  const id = `([\\da-f]{${idDigits}})`;
  const pattern = new RegExp(`${id} (refs/[^\\n]+)\\n(?:\\^${id}\\n)?`, 'gy');
  pattern.lastIndex = header.length;
  const refs: Ref[] = [];
  let [end, isSorted] = [header.length, true];
  await forEachPaced(text.matchAll(pattern), ([lines, value, name, peeled]) => {
    isSorted &&= (refs.at(-1)?.name ?? '') < name!;
    refs.push({ name: name!, id: value!, peeled: peeled ?? null });
    end += lines.length;
  });
  return isSorted && end === text.length ? refs : undefined;
}
