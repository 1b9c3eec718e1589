import { join } from 'node:path';
import type { ChangesetSummary, Refs } from '../../../../schemas/history.ts';
import { stampFiles } from '../../../base/system/disk-mark.ts';
import { forEachPaced } from '../../../base/system/pace.ts';
import { NAME_BYTES } from '../../../vcs/contract/extent.ts';
import { type Git, gitFailure, showBytes } from './git-program.ts';
import { entriesIn } from './loose-refs.ts';

/** Those nearest the top are the ones that count. */
const MOST_STAMPED_FOLDERS = 200;
const MOST_TIP_BYTES = 128 * 1024;

/** git writes a ref by renaming a file into place, which changes the time of its folder. */
export async function readStamp({ gitDir }: Git): Promise<string> {
  const folders = ['refs'];
  let hasLooseRefs = false;
  for (const folder of folders) {
    for await (const item of entriesIn(gitDir, folder)) {
      if (!item.isDirectory()) hasLooseRefs = true;
      else if (folders.length < MOST_STAMPED_FOLDERS) folders.push(join(folder, item.name));
    }
  }
  const names = ['packed-refs', 'reftable', ...(hasLooseRefs ? folders : [])];
  return stampFiles(names.map((name) => join(gitDir, showBytes(name))));
}

/** Ends git once it has written more than is kept of a tip, even at four bytes a character. */
async function readStart(git: Git, args: string[]): Promise<Buffer> {
  let room = MOST_TIP_BYTES;
  const child = git.converse(args, {}, ({ length }) => {
    if (room >= 0 && (room -= length) < 0) child.terminate();
  });
  child.endInput();
  const { exitCode, stdout, stderr } = await child.result;
  if (exitCode !== 0 && room >= 0) throw gitFailure(args, stderr);
  return stdout.subarray(0, MOST_TIP_BYTES);
}

export async function readTip(git: Git): Promise<ChangesetSummary | undefined> {
  // Pads or cuts the next field, so that a long name leaves room for the message.
  const fit = `%<(${2 * NAME_BYTES},trunc)`;
  const [newest, count] = await Promise.all([
    readStart(git, [
      'rev-list',
      '--all',
      '--date-order',
      '--max-count=1',
      '--encoding=UTF-8',
      `--format=%x00%ct%x00${fit}%an%x00${fit}%ae%x00%B%x00`,
    ]),
    git.lines(['rev-list', '--all', '--count']),
  ]);
  const [heading, seconds, name = '', address = '', message = ''] = newest.toString().split('\0');
  const author = `${name.trimEnd()} <${address.trimEnd()}>`;
  const id = /^commit (\w+)/.exec(heading ?? '')?.[1];
  if (id === undefined) return undefined;
  return { id, revision: Number(count[0]) - 1, author, message, date: (Number(seconds) || 0) * 1000 };
}

/** An annotated tag is given as what it points at. */
export async function readRefs(git: Git): Promise<Refs> {
  const refs: Refs = { branches: [], tags: [], bookmarks: [] };
  const format = '--format=%(refname) %(objectname) %(*objectname)';
  await forEachPaced(await git.lines(['for-each-ref', format, 'refs/heads', 'refs/tags']), (line) => {
    const [ref = '', id = '', peeled] = line.split(' ');
    const name = showBytes(ref.replace(/^refs\/\w+\//, ''));
    (ref.startsWith('refs/heads/') ? refs.branches : refs.tags).push({ name, id: peeled || id });
  });
  return refs;
}
