import { AppError } from '../../../../schemas/errors.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';
import type { Histories, Revision } from '../../reading/browse/histories.ts';
import { fromExact } from '../../reading/browse/names.ts';

const LONGEST_NAME_BYTES = 255;
const MOST_LEVELS = 100;
/** With the short names and the endings that Windows takes for the same folder. */
const CONTROL_FOLDER = /^(\.git|\.hg|(git|hg|hg8b6c)~\d+)[. ]*($|:)/i;

export const badPath = (message: string): AppError =>
  new AppError('invalid_input', message, { field: 'path' });

/** Refuses a path that some system could not check out, or not safely. */
export function checkPath(path: string): void {
  const names = path.split('/');
  if (path === '') throw badPath('give the file a name');
  if (/[\p{Cc}\p{Cs}]/u.test(path)) throw badPath('a path cannot hold control characters');
  if (names.includes('')) throw badPath('a path cannot start or end with `/`, or hold `//`');
  if (names.length > MOST_LEVELS) throw badPath(`a path can have at most ${MOST_LEVELS} levels`);
  if (names.some((name) => fromExact(name).length > LONGEST_NAME_BYTES))
    throw badPath(`a name can have at most ${LONGEST_NAME_BYTES} bytes`);
  // Windows also splits at backslashes, and macOS ignores invisible characters.
  for (const name of path.replace(/\p{Cf}/gu, '').split(/[/\\]/)) {
    if (/^\.\.? *$/.test(name) || CONTROL_FOLDER.test(name))
      throw badPath(`\`${name}\` cannot be part of a path, since it is not safe in a checkout`);
  }
}

/** The bytes of a new file's path. Folders that exist keep their spelling, whatever its encoding. */
export async function placeNewFile(
  histories: Histories,
  at: Pick<Revision, 'history' | 'id'>,
  path: string,
): Promise<Bytes> {
  const names = path.split('/');
  let folder: Bytes[] = [];
  for (let depth = 1; ; depth++) {
    const start = names.slice(0, depth).join('/');
    const entry = await histories.findEntry(at, start);
    if (!entry) return [...folder, ...names.slice(depth - 1).map(fromExact)].join('/');
    const shown = histories.showPath(entry.path);
    if (depth === names.length)
      throw new AppError('conflict', `\`${shown}\` already exists`, { field: 'path' });
    if (entry.kind !== 'folder')
      throw new AppError('conflict', `\`${shown}\` is not a folder`, { field: 'path' });
    folder = [entry.path];
  }
}
