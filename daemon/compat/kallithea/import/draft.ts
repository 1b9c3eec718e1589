import { lstat, readlink, rm, symlink } from 'node:fs/promises';
import { join, relative } from 'node:path';
import { AppError } from '../../../../schemas/errors.ts';
import { DataFolder } from '../../../base/store/data-folder.ts';
import { upgradeStore } from '../../../base/store/format.ts';
import { InstanceKey } from '../../../base/store/instance-key.ts';
import { hasStore, withOwnStore } from '../../../base/store/own-store.ts';
import type { Store } from '../../../base/store/store.ts';
import { exists, renameDurably, syncPath, writeFileDurably } from '../../../base/system/files.ts';

const INI = 'faliro.ini';

/**
 * A data folder in the making, inside the real one, which may be a mount point. The rename of the store is the
 * one step that makes an import count. faliro.ini appears by that same step: until then it is a link to a file
 * inside the store's folder, and so leads nowhere.
 */
export class Draft {
  readonly folder: DataFolder;
  /** Where faliro.ini is until it is published. */
  readonly iniPath: string;
  readonly #target: DataFolder;
  readonly #files = new Set<string>();
  #isOurs = false;

  constructor(target: DataFolder) {
    this.#target = target;
    this.folder = new DataFolder(join(target.path, 'import-draft'));
    this.iniPath = join(this.folder.storeDir, INI);
  }

  async checkTargetIsFree(): Promise<void> {
    const { path } = this.#target;
    if (await hasStore(this.#target))
      throw new AppError('conflict', `${path} already holds a Faliro store; name a new folder with --data`);
    const isLeftOver = (await readlink(join(path, INI)).catch(() => '')) === this.#linkTarget;
    if (!isLeftOver && (await lstat(join(path, INI)).catch(() => undefined)))
      throw new AppError(
        'conflict',
        `${path} already has a ${INI}; move it away, and add its settings afterwards`,
      );
  }

  /** Clears what a killed import left, and fails if another one is running. */
  async fill<Result>(fill: (store: Store, key: InstanceKey) => Promise<Result>): Promise<Result> {
    if (await exists(this.folder.path)) {
      // Only "in use" matters here: a store that is too damaged to open is held by no running import.
      await withOwnStore(this.folder, () => {}).catch((error: unknown) => {
        if (error instanceof AppError) throw error;
      });
      await rm(this.folder.path, { recursive: true });
    }
    return withOwnStore(this.folder, async (store) => {
      this.#isOurs = true;
      await upgradeStore(store);
      const keyFile = (await exists(this.#target.keyFile)) ? this.#target.keyFile : this.folder.keyFile;
      if (keyFile === this.folder.keyFile) this.#files.add(relative(this.folder.path, keyFile));
      return fill(store, await InstanceKey.open(keyFile, store));
    });
  }

  /** Adds a file that has no effect without the store. */
  async addFile(name: string, content: string): Promise<void> {
    await writeFileDurably(join(this.folder.path, name), content, 0o600);
    this.#files.add(name);
  }

  async publish(): Promise<void> {
    const { path, storeDir } = this.#target;
    // A daemon may have been started on the folder meanwhile.
    await this.checkTargetIsFree();
    for (const name of this.#files) await renameDurably(join(this.folder.path, name), join(path, name));
    await rm(join(path, INI), { force: true });
    await symlink(this.#linkTarget, join(path, INI));
    await syncPath(path);
    await renameDurably(this.folder.storeDir, storeDir);
    await renameDurably(join(storeDir, INI), join(path, INI));
  }

  async discard(): Promise<void> {
    if (this.#isOurs) await rm(this.folder.path, { recursive: true, force: true });
  }

  get #linkTarget(): string {
    return relative(this.#target.path, join(this.#target.storeDir, INI));
  }
}
