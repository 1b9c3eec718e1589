import { link, mkdir, rm, rmdir, unlink, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { systemErrorCode } from '../../../../schemas/errors.ts';
import { allDone } from '../../../base/system/all-done.ts';
import { exists, ignoreMissing, makeFolder, sizeOf, syncPath } from '../../../base/system/files.ts';
import { borrowing } from '../repo/git-program.ts';

/** `git gc` also clears stale folders whose names start with `tmp_`. */
export const QUARANTINE_PREFIX = 'tmp_objdir-faliro-';

const filesOf = (packName: string): string[] => [`${packName}.pack`, `${packName}.idx`];

/** Where a push's objects wait, unseen by readers, until it is accepted. */
export class Quarantine {
  readonly dir: string;
  /** Lets git, and so hooks, see both the repository's objects and ours. */
  readonly env: Record<string, string>;
  /** The same view for a git that moves refs, which it will not do from inside a quarantine. */
  readonly envForRefs: Record<string, string>;
  readonly #objectsDir: string;
  #keepFile: string | undefined;
  #admitted: string | undefined;

  constructor(gitDir: string, pushId: string) {
    this.#objectsDir = join(gitDir, 'objects');
    this.dir = join(this.#objectsDir, QUARANTINE_PREFIX + pushId);
    this.env = {
      GIT_QUARANTINE_PATH: this.dir,
      GIT_OBJECT_DIRECTORY: this.dir,
      ...borrowing(this.#objectsDir),
    };
    this.envForRefs = borrowing(this.dir);
  }

  async create(): Promise<void> {
    await mkdir(this.dir);
    await mkdir(join(this.dir, 'pack'));
  }

  /** Where a pack's files are, before or after `admit`. */
  pathsOf(packName: string, place: 'staged' | 'admitted'): string[] {
    return filesOf(packName).map((file) =>
      join(place === 'staged' ? this.dir : this.#objectsDir, 'pack', file),
    );
  }

  async sizeOf(packName: string): Promise<number> {
    const [pack, index] = await Promise.all(this.pathsOf(packName, 'staged').map(sizeOf));
    return pack! + index!;
  }

  /**
   * Makes the pack part of the repository, durably. The index goes last, since git finds packs by it.
   * A `.keep` file shields the pack from a concurrent repack until refs point into it.
   */
  async admit(packName: string): Promise<void> {
    const packDir = join(this.#objectsDir, 'pack');
    if (!(await exists(packDir))) await makeFolder(packDir);
    this.#admitted = packName;
    const keepFile = join(packDir, `${packName}.keep`);
    if (await unlessPresent(writeFile(keepFile, 'Faliro is receiving this pack.\n', { flag: 'wx' })))
      this.#keepFile = keepFile;
    for (const file of filesOf(packName)) {
      // A pack is named for its content, so one that is already there is the same.
      await unlessPresent(link(join(this.dir, 'pack', file), join(packDir, file)));
    }
    await syncPath(packDir);
  }

  async remove(): Promise<void> {
    if (this.#keepFile) await unlink(this.#keepFile).catch(ignoreMissing);
    // Naming what is there takes a third of the calls that searching for it does.
    await this.#removeKnownFiles().catch(() => rm(this.dir, { recursive: true, force: true }));
  }

  async #removeKnownFiles(): Promise<void> {
    const packDir = join(this.dir, 'pack');
    await allDone((this.#admitted ? filesOf(this.#admitted) : []).map((file) => unlink(join(packDir, file))));
    await rmdir(packDir);
    await rmdir(this.dir);
  }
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
