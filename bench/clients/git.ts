import { cp, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { git } from '../../test/support/run.ts';
import { branch } from '../inputs/git.ts';
import type { Client } from './client.ts';

export const gitClient: Client = {
  type: 'git',

  async push(source, url) {
    await git(source, 'push', url, branch);
  },

  async clone(url, folder) {
    await git('.', 'clone', '--bare', url, folder);
  },

  /** Copies the packs that the source borrows: pushing them would take far longer than the run. */
  async seed(source, target) {
    const borrowed = (await readFile(join(source, 'objects/info/alternates'), 'utf8')).trim();
    await cp(join(borrowed, 'pack'), join(target.path, 'objects/pack'), { recursive: true });
    await git(target.path, 'update-ref', branch, await git(source, 'rev-parse', `${branch}^`));
  },

  async summarize(repository) {
    const refs = await git(repository, 'for-each-ref');
    return `${refs}\n${await git(repository, 'rev-list', '--objects', '--all', '--count')} objects`;
  },

  async verify(repository) {
    await git(repository, 'fsck', '--full');
  },
};
