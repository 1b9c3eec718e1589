import { leafOf } from '../../../../schemas/paths.ts';
import type { RawEntry } from '../../../vcs/contract/history.ts';
import type { Revision } from './histories.ts';

/** Best first. */
const ENDINGS = ['', '.md', '.rst', '.rest', '.mkdn', '.text', '.mdown', '.txt', '.markdown'];
const FOLDERS = ['doc', 'docs'];

function bestReadme(entries: RawEntry[]): RawEntry | undefined {
  const files = entries.filter(({ kind }) => kind === 'file' || kind === 'executable');
  const named = (ending: string): RawEntry | undefined =>
    files.find(({ path }) => leafOf(path).toLowerCase() === `readme${ending}`);
  return ENDINGS.map(named).find(Boolean);
}

/** In the root, or else in `doc` or `docs`; in any case of letters. */
export async function findReadme({ history, id }: Revision): Promise<RawEntry | undefined> {
  const root = await history.list(id, '');
  let found = bestReadme(root);
  for (const name of FOLDERS) {
    const folder = root.find(({ kind, path }) => kind === 'folder' && path.toLowerCase() === name);
    if (folder) found ??= bestReadme(await history.list(id, folder.path));
  }
  return found;
}
