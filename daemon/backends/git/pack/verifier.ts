import { join } from 'node:path';
import { AppError } from '../../../../schemas/errors.ts';
import type { Enqueue } from '../../../base/background/job.ts';
import type { Transaction } from '../../../base/store/store.ts';
import { exists } from '../../../base/system/files.ts';
import type { BackendParts } from '../../../vcs/contract/backend.ts';
import { Git } from '../repo/git-program.ts';
import { checkPack } from './check-pack.ts';

/**
 * Has git index a pushed pack again and compare the result with ours. Beyond a second opinion, this
 * adds git's detection of SHA-1 collision attacks, which OpenSSL lacks.
 */
export class PackVerifier {
  readonly #when: BackendParts['settings']['git_verify'];
  readonly #enqueue: Enqueue<{ repoId: number; packName: string }>;

  constructor({ settings, jobs, chores, locateRepo, raiseAlarm }: BackendParts) {
    this.#when = settings.git_verify;
    this.#enqueue = jobs.define({
      name: 'git.verify',
      priority: 'idle',
      attempts: 3,
      async run({ repoId, packName }, { signal }) {
        const path = locateRepo(repoId);
        if (path === undefined) return;
        const git = await Git.at(settings.git_path, path);
        const pack = join(git.gitDir, 'objects', 'pack', packName);
        const problem = await chores.run('checkPack', { path, packName }, { signal });
        // A pack that is gone was repacked by git, or its push never finished.
        if (problem && (await exists(`${pack}.idx`)))
          await raiseAlarm(repoId, `git rejects ${packName}: ${problem}`);
      },
    });
  }

  /** `pack` is a path without its extension. */
  async before(git: Git, pack: string, signal: AbortSignal): Promise<void> {
    const problem = this.#when === 'before' && (await checkPack(git, pack, signal, false));
    if (problem) throw new AppError('corrupt_input', `git rejects the pack: ${problem}`);
  }

  after(transaction: Transaction, repoId: number, packName: string): void {
    if (this.#when === 'after') this.#enqueue.within(transaction, { repoId, packName });
  }
}
