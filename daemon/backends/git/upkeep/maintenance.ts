import { join } from 'node:path';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { runInBackground } from '../../../base/system/low-priority.ts';
import type { Maintenance } from '../../../vcs/contract/maintenance.ts';
import { checkPack } from '../pack/check-pack.ts';
import { Git } from '../repo/git-program.ts';
import { copyRepository } from './copy.ts';
import { isRepackDue, packRefs, repack } from './repack.ts';

/** Old history is often malformed in harmless ways, which pushes accept too. */
const MATTER_OF_FORM =
  /^((error|warning) in (commit|tree|tag|blob) \w+: [a-z][A-Za-z]+: |notice: |Checking |Verifying )/;

export function gitMaintenance(settings: Settings): Maintenance {
  const at = (path: string): Promise<Git> => Git.at(settings.git_path, path);
  return {
    tidying: {
      isDue: async (path) => isRepackDue((await at(path)).gitDir, settings.upkeep_packs),
      packRefs: async (path, signal) => packRefs(await at(path), signal),
      run: async (path, prune, signal) => repack(settings, await at(path), prune, signal),
    },

    async checkPack(path, packName, signal) {
      const git = await at(path);
      return checkPack(git, join(git.gitDir, 'objects', 'pack', packName), signal, true);
    },
    async verify(path, quick, signal) {
      const { gitDir } = await at(path);
      const fsck = ['fsck', '--no-dangling', '--no-progress', quick ? '--connectivity-only' : '--full'];
      const { exitCode, stderr } = await runInBackground([settings.git_path, ...fsck], gitDir, signal, {
        env: { GIT_DIR: gitDir, GIT_NO_REPLACE_OBJECTS: '1', LC_ALL: 'C' },
        mergeOutput: true,
        takeProgress: (line) => MATTER_OF_FORM.test(line),
      });
      if (exitCode === null) return ['git fsck was killed, perhaps for lack of memory'];
      return exitCode === 0
        ? []
        : stderr
            .split('\n')
            .filter(Boolean)
            .map((line) => `git fsck: ${line}`);
    },

    async lacking(path, ids) {
      const lines = await (
        await at(path)
      ).lines(['cat-file', '--batch-check'], { input: `${ids.join('\n')}\n` });
      return lines.flatMap((line) => /^(\w+) missing$/.exec(line)?.[1] ?? []);
    },

    copy: copyRepository,
  };
}
