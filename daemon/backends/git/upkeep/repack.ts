import { readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { exists } from '../../../base/system/files.ts';
import { folderSize } from '../../../base/system/folder-size.ts';
import { checkFreeSpace } from '../../../base/system/free-space.ts';
import { runInBackground } from '../../../base/system/low-priority.ts';
import { programFailure } from '../../../base/system/supervised.ts';
import { configured, type Git } from '../repo/git-program.ts';
import { noteStrayFiles, removeAbandoned, unfinishedFiles, upkeepLease } from './leftovers.ts';

/** With about 35,000 objects a bitmap starts to make clones quicker. */
const INDEX_BYTES_WORTH_A_BITMAP = 1024 * 1024;
const CONFIG = configured(
  'core.fsync=all',
  'core.hooksPath=/dev/null',
  'core.bigFileThreshold=16m',
  'pack.threads=1',
  'pack.windowMemory=64m',
  'pack.deltaCacheSize=64m',
  'repack.updateServerInfo=false',
);

const packFolder = (gitDir: string): string => join(gitDir, 'objects', 'pack');

export const packBytes = (gitDir: string): Promise<number> => folderSize(packFolder(gitDir));

/** git writes a bitmap only where one folder has the whole history. */
async function takesBitmap(gitDir: string): Promise<boolean> {
  const [borrows, isShallow] = await Promise.all(
    ['objects/info/alternates', 'shallow'].map((name) => exists(join(gitDir, name))),
  );
  return !borrows && !isShallow;
}

export async function isRepackDue(gitDir: string, mostPacks: number): Promise<boolean> {
  if (mostPacks === 0) return false;
  const names = await readdir(packFolder(gitDir)).catch((): string[] => []);
  const kept = new Set(names.filter((name) => name.endsWith('.keep')));
  const indexes = names.filter(
    (name) => /^pack-\w+\.idx$/.test(name) && !kept.has(name.replace(/idx$/, 'keep')),
  );
  if (indexes.length > mostPacks) return true;
  if (names.some((name) => name.endsWith('.bitmap')) || !(await takesBitmap(gitDir))) return false;
  const stats = await Promise.all(
    indexes.map((name) => stat(join(packFolder(gitDir), name)).catch(() => undefined)),
  );
  return stats.some((found) => (found?.size ?? 0) > INDEX_BYTES_WORTH_A_BITMAP);
}

/**
 * Rolls small packs into larger ones, and leaves those alone that are twice the size of all below them.
 * That drops no object, so a push that builds on an unreachable one is safe.
 */
export async function repack(
  settings: Settings,
  git: Git,
  prune: boolean,
  signal: AbortSignal,
): Promise<void> {
  const { gitDir } = git;
  const note = async (): Promise<string> => {
    await removeAbandoned(gitDir, await unfinishedFiles(gitDir));
    return noteStrayFiles(gitDir);
  };
  const work = (): Promise<void> => rewritePacks(settings, git, prune, signal);
  await upkeepLease(gitDir, settings.worker_timeout).during(note, work, signal);
}

async function rewritePacks(
  settings: Settings,
  git: Git,
  prune: boolean,
  signal: AbortSignal,
): Promise<void> {
  const { gitDir } = git;
  const bytes = await packBytes(gitDir);
  async function run(...args: string[]): Promise<void> {
    const command = [settings.git_path, ...CONFIG, ...args];
    const { exitCode, stderr } = await runInBackground(command, gitDir, signal, {
      env: git.environment(),
      bytes,
    });
    if (exitCode !== 0) throw programFailure(`git ${args[0]} failed`, stderr, 'conflict');
  }
  await checkFreeSpace([gitDir], bytes, settings.min_free_disk);

  const hasPacks = (await readdir(packFolder(gitDir)).catch(() => [])).some((name) => name.endsWith('.idx'));
  const bitmap =
    hasPacks && (await takesBitmap(gitDir))
      ? ['--write-midx', '--write-bitmap-index']
      : ['--no-write-bitmap-index'];
  // A graph that names an erased commit counts as damage.
  if (prune)
    for (const name of ['commit-graph', 'commit-graphs'])
      await rm(join(gitDir, 'objects', 'info', name), { recursive: true, force: true });
  await run('repack', '-d', '-l', '-q', prune ? '-a' : '--geometric=2', ...bitmap);
  if (prune) await run('prune', '--expire=1.hour.ago');
  await run('commit-graph', 'write', '--reachable', '--split', '--no-progress');
}
