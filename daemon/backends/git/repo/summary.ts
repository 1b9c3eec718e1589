import type { ChangesetSummary, Refs } from '../../../../schemas/history.ts';
import { forEachPaced } from '../../../base/system/pace.ts';
import { NAME_BYTES } from '../../../vcs/contract/extent.ts';
import { type Git, gitFailure, showBytes } from './git-program.ts';

const MOST_TIP_BYTES = 128 * 1024;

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

/** The newest commit of the log that `revFilter`, the setting git_rev_filter, selects. */
export async function readTip(git: Git, revFilter: string[]): Promise<ChangesetSummary | undefined> {
  // HEAD may name a branch that does not exist.
  const refs = ['--ignore-missing', 'HEAD', ...revFilter, '--'];
  // Pads or cuts the next field, so that a long name leaves room for the message.
  const fit = `%<(${2 * NAME_BYTES},trunc)`;
  const [newest, count] = await Promise.all([
    readStart(git, [
      'rev-list',
      '--date-order',
      '--max-count=1',
      '--encoding=UTF-8',
      `--format=%x00%ct%x00${fit}%an%x00${fit}%ae%x00%B%x00`,
      ...refs,
    ]),
    git.lines(['rev-list', '--count', ...refs]),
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
