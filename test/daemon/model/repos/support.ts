import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from '../../../support/fixtures.ts';
import { git, hg } from '../../../support/run.ts';

/** A working copy of either system, with the same few verbs. */
export async function workingCopy(type: 'git' | 'hg') {
  const folder = tempFolder();
  const isGit = type === 'git';
  await (isGit ? git(folder, 'init', '-b', 'main') : hg(folder, 'init'));
  let commits = 0;
  return {
    /** Commits, pushes, and returns the commit's id. */
    async pushTo(url: string) {
      writeFileSync(join(folder, 'file'), `version ${++commits}\n`);
      if (isGit) {
        await git(folder, 'add', '.');
        await git(folder, 'commit', '-m', `commit ${commits}`);
        await git(folder, 'push', url, 'main');
        return git(folder, 'rev-parse', 'HEAD');
      }
      await hg(folder, 'commit', '-A', '-m', `commit ${commits}`);
      await hg(folder, 'push', url);
      return hg(folder, 'log', '-r', '.', '-T', '{node}');
    },
    /** The id of the newest commit in a fresh clone. */
    async cloneOf(url: string) {
      const clone = tempFolder();
      await (isGit ? git : hg)(clone, 'clone', url, '.');
      return isGit ? git(clone, 'rev-parse', 'origin/main') : hg(clone, 'log', '-r', 'tip', '-T', '{node}');
    },
  };
}
