import { isUtf8 } from 'node:buffer';
import { filterPaced, forEachPaced } from '../../../base/system/pace.ts';

/** File systems allow 255 bytes, and git appends `.lock`. */
const LONGEST_PART = 250;
const LONGEST_REF = 3000;

/** The rules of git-check-ref-format(1), for a name below `refs/`. */
export function isWellFormedRef(ref: string): boolean {
  const parts = ref.split('/');
  return (
    parts[0] === 'refs' &&
    parts.length >= 2 &&
    ref.length <= LONGEST_REF &&
    // oxlint-disable-next-line no-control-regex
    !/[\x00-\x20\x7f~^:?*[\\]|\.\.|@\{|\.$/.test(ref) &&
    parts.every(
      (part) =>
        part !== '' && part.length <= LONGEST_PART && !part.startsWith('.') && !part.endsWith('.lock'),
    )
  );
}

/** As in stock git, a pushed ref has two levels below `refs/`. */
export const isValidRefName = (ref: string): boolean =>
  isWellFormedRef(ref) && ref.includes('/', 'refs/'.length);

/** Only UTF-8 can be a program's argument. */
export const isArgument = (ref: string): boolean => isUtf8(Buffer.from(ref, 'latin1'));

/** For `refs/heads/a/b`: `refs`, `refs/heads` and `refs/heads/a`. */
export function foldersOf(ref: string): string[] {
  return [...ref.matchAll(/\//g)].map(({ index }) => ref.slice(0, index));
}

/** Git cannot hold both `a` and `a/b`. Returns those of `refs` that clash in this way with one of `others`. */
export async function clashing<Ref>(
  refs: Ref[],
  others: Ref[],
  nameOf: (ref: Ref) => string,
): Promise<Ref[]> {
  if (refs.length === 0 || others.length === 0) return [];
  const [names, folders] = [new Set<string>(), new Set<string>()];
  await forEachPaced(others, (other) => {
    const name = nameOf(other);
    names.add(name);
    for (const folder of foldersOf(name)) folders.add(folder);
  });
  return filterPaced(refs, (ref) => {
    const name = nameOf(ref);
    return folders.has(name) || foldersOf(name).some((folder) => names.has(folder));
  });
}
