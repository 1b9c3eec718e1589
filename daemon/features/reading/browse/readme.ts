import { leafOf } from '../../../../schemas/paths.ts';
import { filterPaced } from '../../../base/system/pace.ts';
import type { Bytes, RawEntry } from '../../../vcs/contract/history.ts';
import type { Revision } from './histories.ts';
import type { Listings } from './listings.ts';

/** Best first. */
const ENDINGS = ['', '.md', '.rst', '.rest', '.mkdn', '.text', '.mdown', '.txt', '.markdown'];
const FOLDERS = ['doc', 'docs'];

const isCandidate = ({ path }: RawEntry): boolean => /^(readme(\.[a-z]+)?|docs?)$/i.test(leafOf(path));

function bestReadme(entries: RawEntry[]): RawEntry | undefined {
  const files = entries.filter(({ kind }) => kind === 'file' || kind === 'executable');
  const named = (ending: string): RawEntry | undefined =>
    files.find(({ path }) => leafOf(path).toLowerCase() === `readme${ending}`);
  return ENDINGS.map(named).find(Boolean);
}

/** In the root, or else in `doc` or `docs`; in any case of letters, capitals first. */
export async function findReadme(listings: Listings, at: Revision): Promise<RawEntry | undefined> {
  const candidatesIn = async (folder: Bytes): Promise<RawEntry[]> =>
    (await filterPaced(await listings.folder(at, folder), isCandidate)).sort((a, b) =>
      a.path < b.path ? -1 : 1,
    );
  const root = await candidatesIn('');
  let found = bestReadme(root);
  for (const name of FOLDERS) {
    const folder = root.find(({ kind, path }) => kind === 'folder' && path.toLowerCase() === name);
    if (folder) found ??= bestReadme(await candidatesIn(folder.path));
  }
  return found;
}
