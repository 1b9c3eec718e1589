import { join } from 'node:path';
import { AppError } from '../../../../schemas/errors.ts';
import type { ObjectFormat } from '../../../../schemas/history.ts';
import { syncPath, writeFileDurably } from '../../../base/system/files.ts';
import { readFormat } from '../repo/formats.ts';
import type { Git } from '../repo/git-program.ts';
import { readHead } from '../repo/head.ts';
import { pointHeadAt } from './default-branch.ts';

async function hasObjects(git: Git): Promise<boolean> {
  const counts = await git.lines(['count-objects', '--verbose']);
  return counts.some((line) => /^((count|in-pack): [1-9]|alternate:)/.test(line));
}

/** Gives a repository without objects another hash. After each step it is one that git can open. */
export async function switchObjectFormat(git: Git, wanted: ObjectFormat): Promise<void> {
  const { gitDir } = git;
  const { objectFormat, refFormat } = await readFormat(gitDir);
  if (objectFormat === wanted) return;
  if (await hasObjects(git))
    throw new AppError('conflict', 'the hash can be changed only while the repository holds no object', {
      field: 'objectFormat',
    });
  const head = await readHead(git);
  // Each table names its hash. The only ref in them is HEAD.
  if (refFormat === 'reftable') await writeFileDurably(join(gitDir, 'reftable', 'tables.list'), '');
  const config = join(gitDir, 'config');
  const edit = async (...args: string[]): Promise<void> => {
    await git.run(['config', '--file', config, ...args]);
    await Promise.all([syncPath(config), syncPath(gitDir)]);
  };
  await edit('core.repositoryFormatVersion', '1');
  await (wanted === 'sha1'
    ? edit('--unset', 'extensions.objectFormat')
    : edit('extensions.objectFormat', wanted));
  if (refFormat === 'reftable' && head) await pointHeadAt(git, head);
}
