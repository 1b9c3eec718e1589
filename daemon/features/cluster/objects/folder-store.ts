import { access, mkdir, open, readdir, readFile, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { systemErrorCode } from '../../../../schemas/errors.ts';
import { ignoreMissing, makeFolder, syncPath, writeAll } from '../../../base/system/files.ts';
import { settlesWithin } from '../../../base/system/settles-within.ts';
import { type ObjectStore, OWNER_KEY, SILENCE_MS } from './object-store.ts';

/** A call on a dead network mount never returns. */
async function inTime<Result>(work: Promise<Result>): Promise<Result> {
  if (await settlesWithin(work, 3 * SILENCE_MS)) return work;
  throw new Error('the folder does not answer');
}

/** Objects as files in a folder that all nodes share. */
export class FolderStore implements ObjectStore {
  readonly #root: string;

  constructor(root: string) {
    this.#root = root;
  }

  put(key: string, bytes: Uint8Array): Promise<void> {
    return inTime(this.#write(key, bytes));
  }

  async get(key: string): Promise<Buffer | undefined> {
    const bytes = await inTime(readFile(join(this.#root, key)).catch(ignoreMissing));
    if (!bytes && key !== OWNER_KEY) await inTime(this.#checkMounted());
    return bytes;
  }

  async *list(): AsyncGenerator<string> {
    for (const entry of (await inTime(readdir(this.#root, { withFileTypes: true }).catch(ignoreMissing))) ??
      []) {
      if (!entry.isDirectory()) yield entry.name;
      else if (entry.name !== 'lost+found')
        for (const name of await inTime(readdir(join(this.#root, entry.name)))) yield `${entry.name}/${name}`;
    }
  }

  delete(key: string): Promise<void> {
    return inTime(rm(join(this.#root, key), { force: true }));
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  /** Without its mount, the folder is an empty one on this machine's own disk. */
  #checkMounted(): Promise<void> {
    return access(join(this.#root, OWNER_KEY));
  }

  /** In place: nothing names an object before it is whole. */
  async #write(key: string, bytes: Uint8Array): Promise<void> {
    const path = join(this.#root, key);
    await (key === OWNER_KEY ? makeFolder(this.#root, 0o770) : this.#checkMounted());
    // Never the root, which may have gone since.
    const isNewFolder =
      key.includes('/') &&
      (await mkdir(dirname(path), 0o770).then(
        () => true,
        (error: unknown) => (systemErrorCode(error) === 'EEXIST' ? false : Promise.reject(error)),
      ));
    const file = await open(path, 'w', 0o660);
    try {
      await writeAll(file, bytes);
      await Promise.all([file.datasync(), syncPath(dirname(path)), isNewFolder && syncPath(this.#root)]);
    } finally {
      await file.close();
    }
    // The mount may have gone just before the write.
    await this.#checkMounted();
  }
}
