import type { Settings } from '../../../schemas/settings/index.ts';
import { runProgram } from '../../system/program.ts';
import { runInBackground } from '../../upkeep/background.ts';
import type { Caretaker } from '../../upkeep/caretaker.ts';
import { copyRepository } from './copy.ts';
import { PLAIN } from './plain.ts';

export function hgCaretaker({ hg_path }: Settings): Caretaker {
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

    copy: (mirror) => copyRepository(hg_path, mirror),
  };
}
