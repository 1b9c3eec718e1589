import { type FileHandle, open, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { MiB } from '../../../../schemas/units.ts';
import type { PackSetup } from '../../../../workers/pack/tasks.ts';

/** Flushing this often during the upload leaves little for the flush after it. */
const FLUSH_BYTES = 32 * MiB;
const KINDS = ['pack', 'idx', 'borrowed', 'bases'] as const;

/** Git ignores files of this name, and prunes old ones. */
const draftPath = (folder: string, kind: string): string => join(folder, `tmp_incoming_${kind}`);

/** The files that workers use for a push. The daemon owns them, so that a dying worker leaves none. */
export class PackFiles {
  readonly #folder: string;
  readonly #handles = new Map<(typeof KINDS)[number], FileHandle>();
  #unflushed = 0;
  #flushing: Promise<void> | undefined;
  #flushFailure: { error: unknown } | undefined;

  constructor(folder: string) {
    this.#folder = folder;
  }

  async open(): Promise<Pick<PackSetup, 'packFd' | 'indexFd' | 'borrowedFd' | 'refBasesFd'>> {
    for (const kind of KINDS)
      this.#handles.set(kind, await open(draftPath(this.#folder, kind), 'wx+', 0o444));
    return {
      packFd: this.#file('pack').fd,
      indexFd: this.#file('idx').fd,
      borrowedFd: this.#file('borrowed').fd,
      refBasesFd: this.#file('bases').fd,
    };
  }

  /** Adds `length` bytes to the pack, one call at a time. */
  async append(chunks: Buffer[], length: number): Promise<void> {
    const { bytesWritten } = await this.#file('pack').writev(chunks);
    // A write is cut short when the disk is full, which only the next one reports.
    if (bytesWritten < length)
      await this.#file('pack').writeFile(Buffer.concat(chunks).subarray(bytesWritten));
    this.#unflushed += length;
    if (this.#unflushed < FLUSH_BYTES || this.#flushing) return;
    this.#unflushed = 0;
    this.#flushing = this.#file('pack')
      .datasync()
      // The kernel reports a failed write only once.
      .catch((error: unknown) => void (this.#flushFailure ??= { error }))
      .finally(() => (this.#flushing = undefined));
  }

  /** Flushes pack and index, and gives them their name. */
  async keep(name: string): Promise<void> {
    await Promise.all([this.#flushing, this.#file('pack').sync(), this.#file('idx').sync()]);
    if (this.#flushFailure) throw this.#flushFailure.error;
    for (const extension of ['pack', 'idx']) {
      await rename(draftPath(this.#folder, extension), join(this.#folder, `${name}.${extension}`));
    }
  }

  /** Removes what was not kept. */
  async close(): Promise<void> {
    await Promise.all(
      [...this.#handles].map(async ([kind, handle]) => {
        await handle.close();
        await rm(draftPath(this.#folder, kind), { force: true });
      }),
    );
  }

  #file(kind: (typeof KINDS)[number]): FileHandle {
    return this.#handles.get(kind)!;
  }
}
