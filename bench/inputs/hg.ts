import { cp, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { hg } from '../../test/support/run.ts';
import { cachedInput } from './cache.ts';
import type { LargeFiles } from './git.ts';
import { hgBundle } from './hg-bundle.ts';
import { incompressibleChunks } from './random.ts';
import { sourceHistory } from './source-history.ts';

/** A push publishes the source's changesets; doing it beforehand makes the first run like the rest. */
const publish = (folder: string) => hg(folder, 'phase', '--public', '--rev', 'all()');

export function hgHistory(cache: string, changesets: number): Promise<string> {
  return cachedInput(cache, `hg-history-${changesets}`, async (folder) => {
    const history = sourceHistory('hg-history');
    const bundle = join(folder, 'history.hg');
    await writeFile(bundle, hgBundle(Array.from({ length: changesets }, () => history.next().value)));
    await hg(folder, 'init');
    // Mercurial computes its own deltas, as it would on commit.
    await hg(folder, 'unbundle', bundle, '--config', 'storage.revlog.reuse-external-delta=no');
    await rm(bundle);
    await publish(folder);
  });
}

export function hgLargeFiles(cache: string, { count, size }: LargeFiles): Promise<string> {
  return cachedInput(cache, `hg-files-${count}x${size}`, async (folder) => {
    await hg(folder, 'init');
    for (let index = 0; index < count; index++)
      await writeFile(join(folder, `${index}.bin`), incompressibleChunks(`hg-large-${index}`, size));
    await hg(folder, 'commit', '--addremove', '--date', '1700000000 0', '--message', 'Add assets');
    await hg(folder, 'update', 'null');
    await publish(folder);
  });
}

/** Even reading a repository can make hg write caches and locks there, so hg only ever sees a copy. */
export async function copyHg(folder: string, origin: string, revision?: string): Promise<string> {
  const copy = `${folder}-copy`;
  await cp(join(origin, '.hg'), join(copy, '.hg'), {
    recursive: true,
    filter: (path) => path !== join(origin, '.hg/hgrc'),
  });
  await hg('.', 'clone', '--noupdate', '--pull', ...(revision ? ['--rev', revision] : []), copy, folder);
  await rm(copy, { recursive: true });
  return folder;
}
