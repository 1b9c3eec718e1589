import { once } from 'node:events';
import { setPriority } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { AppError } from '../../schemas/errors.ts';
import type { Enqueue } from '../jobs/job.ts';
import { exists } from '../system/files.ts';
import { killGroup } from '../system/program.ts';
import type { BackendParts } from '../vcs/backend.ts';
import { Git } from './git-program.ts';

const LOWEST_PRIORITY = 19;
/** Keeps git from holding large files, or many delta bases, in memory. */
const FRUGAL = ['-c', 'core.bigFileThreshold=16m', '-c', 'core.deltaBaseCacheLimit=64m'];

/**
 * Has git index a pushed pack again and compare the result with ours. Beyond a second opinion, this
 * adds git's detection of SHA-1 collision attacks, which OpenSSL lacks.
 */
export class PackVerifier {
  readonly #when: BackendParts['settings']['git_verify'];
  readonly #enqueue: Enqueue<{ repoId: number; packName: string }>;

  constructor({ settings, jobs, locateRepo, raiseAlarm }: BackendParts) {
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
        const problem = await findProblem(git, pack, signal, true);
        // A pack that is gone was repacked by git, or its push never finished.
        if (problem && (await exists(`${pack}.idx`)))
          await raiseAlarm(repoId, `git rejects ${packName}: ${problem}`);
      },
    });
  }

  /** `pack` is a path without its extension. */
  async before(git: Git, pack: string, signal: AbortSignal): Promise<void> {
    const problem = this.#when === 'before' && (await findProblem(git, pack, signal, false));
    if (problem) throw new AppError('corrupt_input', `git rejects the pack: ${problem}`);
  }

  async after(repoId: number, packName: string): Promise<void> {
    if (this.#when === 'after') await this.#enqueue({ repoId, packName });
  }
}

async function findProblem(
  git: Git,
  pack: string,
  signal: AbortSignal,
  inBackground: boolean,
): Promise<string | undefined> {
  signal.throwIfAborted();
  const child = git.spawn([
    ...FRUGAL,
    'index-pack',
    '--verify',
    ...(inBackground ? ['--threads=1'] : []),
    `${pack}.pack`,
  ]);
  if (inBackground && child.pid !== undefined) setPriority(child.pid, LOWEST_PRIORITY);
  const kill = (): void => killGroup(child);
  signal.addEventListener('abort', kill);
  try {
    child.stdin.end();
    const [stderr] = await Promise.all([text(child.stderr), text(child.stdout), once(child, 'close')]);
    signal.throwIfAborted();
    if (child.exitCode === null) throw new Error(`git index-pack was ended by ${child.signalCode}`);
    return child.exitCode === 0 ? undefined : stderr.trim().replaceAll(`${git.gitDir}/`, '');
  } finally {
    signal.removeEventListener('abort', kill);
  }
}
