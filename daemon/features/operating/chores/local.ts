import { mkdtemp, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { exists } from '../../../base/system/files.ts';
import type { ChoreInput, ChoreName, ChoreResult, ChoreRun, Chores } from '../../../vcs/contract/chores.ts';
import type { VcsTools } from '../../../vcs/contract/tools.ts';
import { verifyLargeFiles } from '../../../vcs/large-files/verify.ts';

type Table = { [Name in ChoreName]: (input: ChoreInput<Name>, run: ChoreRun) => Promise<ChoreResult<Name>> };

/** Does chores in this process. `scratchDir` is a private folder. */
export function localChores(
  { maintenance, transfers }: Pick<VcsTools, 'maintenance' | 'transfers'>,
  scratchDir: string,
): Chores {
  const table: Table = {
    checkPacks: async ({ path, packNames }, { signal }) =>
      (await maintenance.git.checkPacks?.(path, packNames, signal)) ?? [],
    checkRepo: ({ path, type, quick }, { signal }) => maintenance[type].verify(path, quick, signal),
    async checkLargeFiles({ path, type, quick }, { signal }) {
      const pointers = await maintenance[type].pointers(path, signal);
      return verifyLargeFiles(await maintenance[type].largeFiles(path), pointers, quick, signal);
    },
    async tidy({ path, type }, { signal }) {
      await maintenance[type].tidying?.run(path, false, signal);
      return null;
    },
    async fork({ path, type, target, stagingDir }, run) {
      const draft = join(await mkdtemp(join(stagingDir, 'try-')), 'fork');
      const privateDir = await mkdtemp(join(scratchDir, 'fork-'));
      try {
        const report: Required<ChoreRun>['report'] = (...step) => run.report?.(...step);
        await transfers[type].clone({ path }, draft, { stagingDir, privateDir, signal: run.signal, report });
      } finally {
        await rm(privateDir, { recursive: true, force: true, maxRetries: 3 });
      }
      // A worker that was taken for dead may have finished it after all.
      if (!(await exists(target))) await rename(draft, target);
      return null;
    },
  };
  return { run: (name, input, run) => table[name](input, run), close: () => Promise.resolve() };
}
