import { rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { git } from '../../test/support/run.ts';
import { cachedInput } from './cache.ts';
import type { LargeFiles } from './git.ts';
import { incompressibleChunks } from './random.ts';

/** A repository with one commit, whose files are in Git LFS. */
export function lfsFiles(cache: string, { count, size }: LargeFiles): Promise<string> {
  return cachedInput(cache, `lfs-files-${count}x${size}`, async (folder) => {
    await git(folder, 'init', '--initial-branch=main');
    await git(folder, 'lfs', 'install', '--local');
    await git(folder, 'lfs', 'track', '*.bin');
    for (let index = 0; index < count; index++) {
      const path = join(folder, `${index}.bin`);
      await writeFile(path, incompressibleChunks(`lfs-${index}`, size));
      await git(folder, 'add', path);
      await rm(path);
    }
    await git(folder, 'add', '.gitattributes');
    await git(folder, 'commit', '--message', 'Add assets');
  });
}
