import { readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { exists } from '../../../base/system/files.ts';
import { Lease } from '../../../base/system/lease.ts';

export const LEASE_FILE = 'faliro-upkeep.lock';
/** What git wrote this long ago and never finished belongs to a process that died. */
const ABANDONED_MS = 3600_000;
const PACKS = 'objects/pack';
const UNFINISHED = /^(tmp_|\.tmp-)|\.lock$/;
/** Where repacking, pruning and writing the indexes keep locks and temporary files. */
const PLACES: [folder: string, pattern: RegExp][] = [
  ['.', /^shallow\.lock$/],
  ['objects', /^bitmap-ref-tips/],
  ['objects/info', UNFINISHED],
  ['objects/info/commit-graphs', UNFINISHED],
  [PACKS, UNFINISHED],
];

const namesIn = (gitDir: string, folder: string): Promise<string[]> =>
  readdir(join(gitDir, folder)).catch(() => []);

/** Their paths in the repository. */
export async function unfinishedFiles(gitDir: string): Promise<string[]> {
  const found = PLACES.map(async ([folder, pattern]) =>
    (await namesIn(gitDir, folder)).filter((name) => pattern.test(name)).map((name) => join(folder, name)),
  );
  return (await Promise.all(found)).flat();
}

/** git puts a pack in place, and removes one, a file at a time. So does a push, but under a `.keep` file. */
async function partsOfPacks(gitDir: string): Promise<string[]> {
  const names = new Set(await namesIn(gitDir, PACKS));
  const has = (pack: string, ending: string): Promise<boolean> => exists(join(gitDir, PACKS, pack + ending));
  const parts: string[] = [];
  for (const name of names) {
    const pack = /^pack-\w+(?=\.)/.exec(name)?.[0];
    if (!pack || (names.has(`${pack}.pack`) && names.has(`${pack}.idx`))) continue;
    // The listing may have caught a push halfway. In this order, a second look cannot.
    const isInUse = (await has(pack, '.keep')) || ((await has(pack, '.idx')) && (await has(pack, '.pack')));
    if (!isInUse) parts.push(join(PACKS, name));
  }
  return parts;
}

/** The lease's note: a line for each file that looks like a leftover but was there before, and then a dot. */
export async function noteStrayFiles(gitDir: string): Promise<string> {
  return [...(await unfinishedFiles(gitDir)), ...(await partsOfPacks(gitDir)), '.'].join('\n');
}

/** Held while git works on the objects. Only what that work has left is cleared: a pack that lost its index can be saved. */
export function upkeepLease(gitDir: string, timeoutMs: number): Lease {
  return new Lease(join(gitDir, LEASE_FILE), timeoutMs, async (note) => {
    const spared = new Set(note.split('\n'));
    // git starts only once the note is whole.
    if (!spared.has('.')) return;
    // Temporary files first: a git that lives after all then fails before it removes the packs that it replaces.
    for (const find of [unfinishedFiles, partsOfPacks])
      for (const file of await find(gitDir))
        if (!spared.has(file)) await rm(join(gitDir, file), { force: true });
  });
}

/** Clears up after other programs, and after versions that took no lease. */
export async function removeAbandoned(gitDir: string, files: string[]): Promise<void> {
  for (const file of files) {
    const found = await stat(join(gitDir, file)).catch(() => undefined);
    if (found?.isFile() && Date.now() - found.mtimeMs > ABANDONED_MS)
      await rm(join(gitDir, file), { force: true });
  }
}
