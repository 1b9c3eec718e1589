import { link, mkdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { systemErrorCode } from '../../../../schemas/errors.ts';
import { makeFolder, syncPath } from '../../../base/system/files.ts';
import { folderSize } from '../../../base/system/folder-size.ts';

/** `git gc` also clears stale folders whose names start with `tmp_`. */
export const QUARANTINE_PREFIX = 'tmp_objdir-faliro-';

/** Where a push's objects wait, unseen by readers, until it is accepted. */
export class Quarantine {
  readonly dir: string;
  /** Lets git, and so hooks, see both the repository's objects and ours. */
  readonly env: Record<string, string>;
  /** The same view for a git that moves refs, which it will not do from inside a quarantine. */
  readonly envForRefs: Record<string, string>;
  readonly #objectsDir: string;
  #keepFile: string | undefined;

  constructor(gitDir: string, pushId: string) {
    this.#objectsDir = join(gitDir, 'objects');
    this.dir = join(this.#objectsDir, QUARANTINE_PREFIX + pushId);
    this.env = {
      GIT_QUARANTINE_PATH: this.dir,
      GIT_OBJECT_DIRECTORY: this.dir,
      ...alsoSeeing(this.#objectsDir),
    };
    this.envForRefs = alsoSeeing(this.dir);
  }

  async create(): Promise<void> {
    await mkdir(this.dir);
    await mkdir(join(this.dir, 'pack'));
  }

  size(): Promise<number> {
    return folderSize(join(this.dir, 'pack'));
  }

  /**
   * Makes the pack part of the repository, durably. The index goes last, since git finds packs by it.
   * A `.keep` file shields the pack from a concurrent repack until refs point into it.
   */
  async admit(packName: string): Promise<void> {
    const packDir = join(this.#objectsDir, 'pack');
    await makeFolder(packDir);
    const keepFile = join(packDir, `${packName}.keep`);
    if (await unlessPresent(writeFile(keepFile, 'Faliro is receiving this pack.\n', { flag: 'wx' })))
      this.#keepFile = keepFile;
    for (const file of [`${packName}.pack`, `${packName}.idx`]) {
      // A pack is named for its content, so one that is already there is the same.
      await unlessPresent(link(join(this.dir, 'pack', file), join(packDir, file)));
    }
    await syncPath(packDir);
  }

  async remove(): Promise<void> {
    if (this.#keepFile) await rm(this.#keepFile, { force: true });
    await rm(this.dir, { recursive: true, force: true });
  }
}

function alsoSeeing(objectsDir: string): Record<string, string> {
  // Quoted, because a colon would split the path.
  return { GIT_ALTERNATE_OBJECT_DIRECTORIES: `"${objectsDir.replace(/["\\]/g, '\\$&')}"` };
}

/** Resolves with false if the file to be made was there already. */
async function unlessPresent(making: Promise<void>): Promise<boolean> {
  try {
    await making;
    return true;
  } catch (error) {
    if (systemErrorCode(error) === 'EEXIST') return false;
    throw error;
  }
}
