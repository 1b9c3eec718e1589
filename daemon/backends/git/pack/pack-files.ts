import { type FileHandle, open, rename, unlink } from 'node:fs/promises';
import { join } from 'node:path';
import { MiB } from '../../../../schemas/units.ts';
import type { PackSetup } from '../../../../workers/pack/tasks.ts';
import { allDone } from '../../../base/system/all-done.ts';
import { ignoreMissing } from '../../../base/system/files.ts';

/** Flushing this often during the upload leaves little for the flush after it. */
const FLUSH_BYTES = 32 * MiB;
type Kind = 'pack' | 'idx' | 'borrowed' | 'bases';
const KEPT: Kind[] = ['pack', 'idx'];
const KINDS: Kind[] = [...KEPT, 'borrowed', 'bases'];

/** Git ignores files of this name, and prunes old ones. */
const draftPath = (folder: string, kind: string): string => join(folder, `tmp_incoming_${kind}`);

/** It is only appended to, apart from its header and its checksum, which the completion of a thin pack rewrites. */
export const incomingPack = (folder: string): string => draftPath(folder, 'pack');

/** The files that workers use for a push. The daemon owns them, so that a dying worker leaves none. */
export class PackFiles {
  readonly #folder: string;
  readonly #handles = new Map<Kind, FileHandle>();
  #drafts = KINDS;
  #unflushed = 0;
  #flushing: Promise<void> | undefined;
  #flushFailure: { error: unknown } | undefined;

  constructor(folder: string) {
    this.#folder = folder;
  }

  async open(): Promise<Pick<PackSetup, 'packFd' | 'indexFd' | 'borrowedFd' | 'refBasesFd'>> {
    const opening = KINDS.map(async (kind) =>
      this.#handles.set(kind, await open(draftPath(this.#folder, kind), 'wx+', 0o444)),
    );
    await allDone(opening);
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
    await allDone(
      KEPT.map((kind) => rename(draftPath(this.#folder, kind), join(this.#folder, `${name}.${kind}`))),
    );
    this.#drafts = KINDS.filter((kind) => !KEPT.includes(kind));
  }

  /** Removes what was not kept. */
  async close(): Promise<void> {
    await allDone([
      ...Array.from(this.#handles.values(), (handle) => handle.close()),
      ...this.#drafts.map((kind) => unlink(draftPath(this.#folder, kind)).catch(ignoreMissing)),
    ]);
  }

  #file(kind: Kind): FileHandle {
    return this.#handles.get(kind)!;
  }
}
