import { type FileHandle, mkdir, open, rename, rmdir, unlink } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { systemErrorCode } from '../../../../schemas/errors.ts';
import { allDone } from '../../../base/system/all-done.ts';
import { exists, ignoreMissing, pathIn } from '../../../base/system/files.ts';
import type { Git } from '../repo/git-program.ts';
import type { RefFiles } from '../repo/ref-files.ts';
import { foldersOf } from '../repo/ref-name.ts';
import type { RefSnapshot } from '../repo/ref-snapshot.ts';
import type { RepoConfig } from '../repo/repo-config.ts';
import { type Command, isZero } from './commands.ts';
import { flushRefs, type TransactionSteps } from './ref-transaction.ts';

/** With more, their flushes would keep libuv's threads from other work. */
const MOST_COMMANDS = 16;

export interface RefPlace {
  git: Git;
  config: RepoConfig;
  refFiles: RefFiles;
}

/**
 * Creates or moves a few refs without starting git, under the locks that git takes. Returns false, with nothing changed,
 * if there is more to it than that or anything is in the way: git then does it, or says why not.
 */
export async function tryWritingRefs(
  place: RefPlace,
  commands: Command[],
  steps: TransactionSteps,
): Promise<boolean> {
  const { config, refFiles } = place;
  const { gitDir } = place.git;
  if (steps.hook || !(await isPlain(place, commands))) return false;
  const held = new Map<string, FileHandle>();
  const moved = new Set<string>();
  try {
    try {
      await allDone(commands.map((command) => lock(gitDir, command, held)));
    } catch (error) {
      if (systemErrorCode(error)) return false;
      throw error;
    }
    const [, refs] = await allDone([
      allDone(Array.from(held.values(), (file) => file.sync())),
      refFiles.read(gitDir, config),
    ]);
    if (!refs || !commands.every((command) => canApply(command, refs))) return false;
    await steps.whenCertain(commands);
    for (const { ref } of commands) {
      await rename(lockOf(gitDir, ref), pathIn(gitDir, ref));
      moved.add(ref);
    }
  } finally {
    await allDone(
      Array.from(held, async ([ref, file]) => {
        if (!moved.has(ref)) await unlink(lockOf(gitDir, ref)).catch(ignoreMissing);
        await file.close();
      }),
    );
  }
  await flushRefs(gitDir, commands);
  await steps.whenMoved();
  return true;
}

async function isPlain({ git, config }: RefPlace, commands: Command[]): Promise<boolean> {
  if (!config.hasRefFiles || config.doesMoreOnRefUpdates || commands.length > MOST_COMMANDS) return false;
  const names = new Set(commands.map(({ ref }) => ref));
  const isSimple = ({ ref, after }: Command): boolean =>
    !isZero(after) && !foldersOf(ref).some((folder) => names.has(folder));
  return commands.every(isSimple) && !(await exists(join(git.gitDir, 'logs')));
}

const lockOf = (gitDir: string, ref: string): Buffer => pathIn(gitDir, `${ref}.lock`);

/** The lock holds the new value, and becomes the ref by a rename. */
async function lock(gitDir: string, { ref, after }: Command, held: Map<string, FileHandle>): Promise<void> {
  // An empty folder of that name, left by a deleted ref, would refuse the rename. A packed ref may have one too.
  await rmdir(pathIn(gitDir, ref)).catch((error: unknown) => {
    if (!['ENOENT', 'ENOTDIR'].includes(systemErrorCode(error) ?? '')) throw error;
  });
  const create = (): Promise<FileHandle> => open(lockOf(gitDir, ref), 'wx');
  const file = await create().catch(async (error: unknown) => {
    ignoreMissing(error);
    await mkdir(pathIn(gitDir, dirname(ref)), { recursive: true });
    return create();
  });
  held.set(ref, file);
  await file.writeFile(`${after}\n`);
}

function canApply({ ref, before }: Command, refs: RefSnapshot): boolean {
  const present = refs.resolve(ref);
  if (present) return present.id === before && present.target === undefined;
  return isZero(before) && !refs.hasRefsBelow(ref) && !foldersOf(ref).some((folder) => refs.resolve(folder));
}
