import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Bytes } from '../../../vcs/contract/history.ts';
import type { Git } from './git-program.ts';
import { isWellFormedRef } from './ref-name.ts';

/**
 * The ref that HEAD names. Lists of repositories ask for a hundred at once, so git is started only if the file does
 * not plainly say. With reftable, it holds a name that no ref can have.
 */
export async function readHead(git: Git): Promise<Bytes | undefined> {
  const named = /^ref: (.+)\n$/.exec(await readFile(join(git.gitDir, 'HEAD'), 'latin1'))?.[1];
  return named && isWellFormedRef(named) ? named : askTarget(git, 'HEAD');
}

/** Where a symbolic ref leads in the end, even if that does not exist. Undefined for any other. */
export async function askTarget(git: Git, ref: string): Promise<Bytes | undefined> {
  const { exitCode, stdout } = await git.attempt(['symbolic-ref', '--quiet', ref]);
  return exitCode === 0 ? stdout.toString('latin1').replace(/\n$/, '') : undefined;
}

/** One of these changes whenever the result of `readHead` does. */
export const headFiles = (gitDir: string): string[] => [join(gitDir, 'HEAD'), join(gitDir, 'reftable')];
