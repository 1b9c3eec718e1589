import { once } from 'node:events';
import { setPriority } from 'node:os';
import { text } from 'node:stream/consumers';
import { killGroup } from '../../../base/system/program.ts';
import type { Git } from '../repo/git-program.ts';

const LOWEST_PRIORITY = 19;
/** Keeps git from holding large files, or many delta bases, in memory. */
const FRUGAL = ['-c', 'core.bigFileThreshold=16m', '-c', 'core.deltaBaseCacheLimit=64m'];

/** git's error message for a pack and its index, if they fail verification. `pack` is a path without its extension. */
export async function checkPack(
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
