import { mkdtemp, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Settings } from '../../schemas/settings/index.ts';
import { checkPack } from '../git/check-pack.ts';
import { Git } from '../git/git-program.ts';
import { transfersFor } from '../remotes/transfers.ts';
import { exists } from '../system/files.ts';
import { caretakersFor } from '../upkeep/caretakers.ts';
import type { ChoreInput, ChoreName, ChoreResult, ChoreRun, Chores } from './chore.ts';

type Table = { [Name in ChoreName]: (input: ChoreInput<Name>, run: ChoreRun) => Promise<ChoreResult<Name>> };

/** Does chores in this process. `scratchDir` is a private folder. */
export function localChores(settings: Settings, scratchDir: string): Chores {
  const caretakers = caretakersFor(settings);
  const transfers = transfersFor(settings);
  const table: Table = {
    async checkPack({ path, packName }, { signal }) {
      const git = await Git.at(settings.git_path, path);
      return (await checkPack(git, join(git.gitDir, 'objects', 'pack', packName), signal, true)) ?? null;
    },
    checkRepo: ({ path, type, quick }, { signal }) => caretakers[type].verify(path, quick, signal),
    async tidy({ path, type }, { signal }) {
      await caretakers[type].tidying?.run(path, false, signal);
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
