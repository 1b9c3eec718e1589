import { type FileHandle, open, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { MiB } from '../../../schemas/units.ts';

/** Flushing this often during the upload leaves little for the flush after it. */
const FLUSH_BYTES = 32 * MiB;
/** Git ignores files of this name, and prunes old ones. */
const DRAFT_NAME = 'tmp_incoming';

/** A pack and its index while workers write them. */
export class PackFiles {
  readonly pack: FileHandle;
  readonly index: FileHandle;
  readonly #folder: string;
  #unflushed = 0;
  #flushing: Promise<void> | undefined;
  #flushFailure: { error: unknown } | undefined;

  static async create(folder: string): Promise<PackFiles> {
    const pack = await open(join(folder, `${DRAFT_NAME}_pack`), 'wx+', 0o444);
    try {
      return new PackFiles(folder, pack, await open(join(folder, `${DRAFT_NAME}_idx`), 'wx', 0o444));
    } catch (error) {
      await pack.close();
      throw error;
    }
  }

  private constructor(folder: string, pack: FileHandle, index: FileHandle) {
    this.#folder = folder;
    this.pack = pack;
    this.index = index;
  }

  noteWritten(bytes: number): void {
    this.#unflushed += bytes;
    if (this.#unflushed < FLUSH_BYTES || this.#flushing) return;
    this.#unflushed = 0;
    this.#flushing = this.pack
      .datasync()
      // The kernel reports a failed write only once.
      .catch((error: unknown) => void (this.#flushFailure ??= { error }))
      .finally(() => (this.#flushing = undefined));
  }

  /** Flushes both files and gives them their name. */
  async keep(name: string): Promise<void> {
    await Promise.all([this.#flushing, this.pack.sync(), this.index.sync()]);
    if (this.#flushFailure) throw this.#flushFailure.error;
    for (const extension of ['pack', 'idx']) {
      await rename(
        join(this.#folder, `${DRAFT_NAME}_${extension}`),
        join(this.#folder, `${name}.${extension}`),
      );
    }
  }

  async drop(): Promise<void> {
    await Promise.all(
      ['pack', 'idx'].map((extension) => rm(join(this.#folder, `${DRAFT_NAME}_${extension}`))),
    );
  }

  async close(): Promise<void> {
    await Promise.all([this.pack.close(), this.index.close()]);
  }
}
