import { join } from 'node:path';
import { sizeOf } from '../../../base/system/files.ts';
import { runInBackground } from '../../../base/system/low-priority.ts';
import type { ProgramOptions } from '../../../base/system/program.ts';
import type { RejectedPack } from '../../../vcs/contract/maintenance.ts';
import type { Git } from '../repo/git-program.ts';

/** The settings keep git from holding large files, or many delta bases, in memory. */
const VERIFY = [
  '-c',
  'core.bigFileThreshold=16m',
  '-c',
  'core.deltaBaseCacheLimit=64m',
  'index-pack',
  '--verify',
];
/**
 * Its arguments are git and then the packs. For each it prints git's messages and exit code, both ended by NUL.
 * Starting a program from the daemon costs more than checking a small pack.
 */
const EACH_PACK = `git=$1; shift
for pack; do "$git" ${VERIFY.join(' ')} --threads=1 "$pack" 2>&1 >/dev/null; printf '\\000%s\\000' $?; done`;
/** git's own codes go up to this. The shell reports a signal as more. */
const FATAL = 128;

const withoutFolder = (git: Git, message: string): string => message.trim().replaceAll(`${git.gitDir}/`, '');

/**
 * git's error message for a pack and its index, if they fail verification. `pack` is a path without its extension,
 * and `extra` are further options of `git index-pack`.
 */
export async function checkPack(
  git: Git,
  pack: string,
  options: ProgramOptions,
  ...extra: string[]
): Promise<string | undefined> {
  const { exitCode, stderr } = await git.attempt([...VERIFY, ...extra, `${pack}.pack`], options);
  if (exitCode === null) throw new Error('git index-pack was killed');
  return exitCode === 0 ? undefined : withoutFolder(git, stderr);
}

/** The same in the background, for packs of the repository. One that is missing is rejected too. */
export async function checkPacks(
  program: string,
  git: Git,
  packNames: string[],
  signal: AbortSignal,
): Promise<RejectedPack[]> {
  const paths = packNames.map((name) => join(git.gitDir, 'objects', 'pack', `${name}.pack`));
  const sizes = await Promise.all(paths.map((path) => sizeOf(path).catch(() => 0)));
  const { stdout } = await runInBackground(
    ['/bin/sh', '-c', EACH_PACK, 'faliro-verify', program, ...paths],
    git.gitDir,
    signal,
    { env: git.environment(), bytes: sizes.reduce((sum: number, size = 0) => sum + size, 0) },
  );
  const fields = stdout.toString().split('\0');
  return packNames.flatMap((packName, index) => {
    const [message = '', code] = fields.slice(2 * index);
    if (code === '0') return [];
    // 126 and 127 are the shell's codes for a program that does not start.
    if (!code || Number(code) > FATAL || code === '126' || code === '127')
      throw new Error(`git index-pack did not run to its end: ${message}`);
    return [{ packName, problem: withoutFolder(git, message) }];
  });
}
