import { AppError } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { runInBackground } from '../../../base/system/low-priority.ts';
import { type ProgramResult, runProgram } from '../../../base/system/program.ts';
import { programFailure } from '../../../base/system/supervised.ts';
import type { Pointer } from '../../../vcs/contract/large-files.ts';
import type { Maintenance } from '../../../vcs/contract/maintenance.ts';
import { largeFileStore } from '../protocol/large-file-store.ts';
import { WITH_EXTENSION } from '../process/process.ts';
import { copyRepository } from './copy.ts';
import { fileLayout } from './file-layout.ts';
import { storeLease, findLocks, notingPid } from './locks.ts';
import { PLAIN } from './plain.ts';

/** The flag is that of LFS pointers. Their objects are verified apart, and without holding each in memory. */
const VERIFY = ['verify', `--config=verify.skipflags=${1 << 13}`];

export function hgMaintenance({ hg_path, worker_timeout }: Settings): Maintenance {
  return {
    async verify(path, quick, signal) {
      const args = quick ? ['log', '--rev', 'head()', '--template', '{manifest}\\n'] : VERIFY;
      const command = [hg_path, WITH_EXTENSION, '-R', path, '--quiet', ...args];
      const options = { env: PLAIN, mergeOutput: !quick };
      const lease = storeLease(path, worker_timeout);
      const verify = async (): Promise<ProgramResult> => {
        const result = await runInBackground(notingPid(lease, command), path, signal, options);
        if (result.exitCode === null) throw new AppError('unavailable', 'hg verify was killed');
        return result;
      };
      const { exitCode, stderr } = await (quick
        ? runInBackground(command, path, signal, options)
        : lease.during(async () => '', verify, signal));
      return exitCode === 0
        ? []
        : (stderr || 'it was killed').split('\n').map((line) => `hg ${args[0]}: ${line}`);
    },

    largeFiles: (path) => Promise.resolve(largeFileStore(path)),

    async pointers(path, signal) {
      const command = [hg_path, WITH_EXTENSION, 'faliro-pointers', '--', path];
      const { exitCode, stdout, stderr } = await runInBackground(command, path, signal, { env: PLAIN });
      if (exitCode !== 0) throw programFailure('hg cannot list the large files', stderr);
      return JSON.parse(stdout.toString()) as Pointer[];
    },

    locks: (path) => findLocks(path, storeLease(path, worker_timeout)),
    clearLeftovers: (path, isDead) => storeLease(path, worker_timeout).reclaim(isDead),

    async lacking(path, ids) {
      const revisions = ids.filter((id) => /^[\da-f]+$/.test(id)).map((id) => `--rev=id(${id})`);
      const args = ['-R', path, 'log', '--hidden', '--rev=none()', ...revisions, '--template', '{node}\\n'];
      const found = (await runProgram(hg_path, [WITH_EXTENSION, ...args], { env: PLAIN })).stdout.toString();
      return ids.filter((id) => !found.includes(id));
    },

    copy: (folderCopy) => copyRepository(hg_path, folderCopy),
    fileLayout,
  };
}
