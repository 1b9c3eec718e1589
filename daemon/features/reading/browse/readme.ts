import { posix } from 'node:path';
import { leafOf, parentOf } from '../../../../schemas/paths.ts';
import { filterPaced } from '../../../base/system/pace.ts';
import type { Bytes, RawEntry } from '../../../vcs/contract/history.ts';
import { readWhole } from './content.ts';
import type { Revision } from './histories.ts';
import type { Listings } from './listings.ts';

/** Best first. */
const ENDINGS = ['', '.md', '.rst', '.rest', '.mkdn', '.text', '.mdown', '.txt', '.markdown'];
/** Where the root's README may lie instead. */
const FOLDERS = ['.github', 'doc', 'docs'];
const MOST_SYMLINKS = 8;
const LONGEST_TARGET = 4095;

const isCandidate = ({ path }: RawEntry): boolean =>
  /^(readme(\.[a-z]+)?|docs?|\.github)$/i.test(leafOf(path));

/** The file that an entry is or links to. Undefined if a link leads out of the repository, or nowhere. */
export async function followLinks({ history, id }: Revision, start: RawEntry): Promise<RawEntry | undefined> {
  let entry: RawEntry | undefined = start;
  for (let links = 0; entry?.kind === 'link' && links < MOST_SYMLINKS; links++) {
    if ((await history.sizes([entry.contentId]))[0]! > LONGEST_TARGET) return undefined;
    const target: Bytes = (await readWhole(history, entry)).toString('latin1');
    const path = posix.join(parentOf(entry.path), target);
    entry = target.startsWith('/') || /^\.\.?(\/|$)/.test(path) ? undefined : await history.entry(id, path);
  }
  return entry?.kind === 'file' || entry?.kind === 'executable' ? entry : undefined;
}

/** `named` gives the markup, and `file` the content. */
export interface Readme {
  named: RawEntry;
  file: RawEntry;
}

async function bestReadme(at: Revision, entries: RawEntry[]): Promise<Readme | undefined> {
  for (const ending of ENDINGS)
    for (const named of entries.filter(({ path }) => leafOf(path).toLowerCase() === `readme${ending}`)) {
      const file = await followLinks(at, named);
      if (file) return { named, file };
    }
  return undefined;
}

/** In any case of letters, capitals first. */
export async function findReadme(
  listings: Listings,
  at: Revision,
  folder: Bytes,
): Promise<Readme | undefined> {
  const candidatesIn = async (path: Bytes): Promise<RawEntry[]> =>
    (await filterPaced(await listings.folder(at, path), isCandidate)).sort((a, b) =>
      a.path < b.path ? -1 : 1,
    );
  const own = await candidatesIn(folder);
  let found = await bestReadme(at, own);
  for (const name of FOLDERS) {
    const inner = own.find(({ kind, path }) => kind === 'folder' && path.toLowerCase() === name);
    if (inner) found ??= await bestReadme(at, await candidatesIn(inner.path));
  }
  return found;
}
