import type { Settings } from '../../../../schemas/settings/index.ts';
import { runInBackground } from '../../../base/system/low-priority.ts';
import { runProgram } from '../../../base/system/program.ts';
import type { Maintenance } from '../../../vcs/contract/maintenance.ts';
import { copyRepository } from './copy.ts';
import { PLAIN } from './plain.ts';

export function hgMaintenance({ hg_path }: Settings): Maintenance {
  return {
    async verify(path, quick, signal) {
      const args = quick ? ['log', '--rev', 'head()', '--template', '{manifest}\\n'] : ['verify'];
      const { exitCode, stderr } = await runInBackground(
        [hg_path, '-R', path, '--quiet', ...args],
        path,
        signal,
        {
          env: PLAIN,
          mergeOutput: !quick,
        },
      );
      return exitCode === 0
        ? []
        : (stderr || 'it was killed').split('\n').map((line) => `hg ${args[0]}: ${line}`);
    },

    async lacking(path, ids) {
      const revisions = ids.filter((id) => /^[\da-f]+$/.test(id)).map((id) => `--rev=id(${id})`);
      const args = ['-R', path, 'log', '--hidden', '--rev=none()', ...revisions, '--template', '{node}\\n'];
      const found = (await runProgram(hg_path, args, { env: PLAIN })).stdout.toString();
      return ids.filter((id) => !found.includes(id));
    },

    copy: (folderCopy) => copyRepository(hg_path, folderCopy),
  };
}
