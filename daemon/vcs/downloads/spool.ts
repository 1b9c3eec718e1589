import type { FileHandle } from 'node:fs/promises';
import type { Settings } from '../../../schemas/settings/index.ts';
import { KiB, MiB } from '../../../schemas/units.ts';
import { checkFreeSpace } from '../../base/system/free-space.ts';
import { openNameless } from '../../base/system/nameless-file.ts';
import { settlesWithin } from '../../base/system/settles-within.ts';

const MOST_IN_MEMORY = 128 * KiB;
const READ_BYTES = 128 * KiB;
/** The disk is given back a file at a time, as the reader gets on. */
const SEGMENT_BYTES = 32 * MiB;
/** A reader that takes a chunk within this time is fast enough to do without the disk. */
const PATIENCE_MS = 5;
const RETRY_DISK_MS = 5000;
/** No download takes more of the space than one part in this many. */
const PARTS = 8;

type SpoolSettings = Pick<Settings, 'download_spool_size' | 'min_free_disk'>;

/** The disk space that all spools share. */
export class SpoolSpace {
  used = 0;
  readonly #settings: SpoolSettings;
  readonly #folder: string;

  constructor(settings: SpoolSettings, folder: string) {
    this.#settings = settings;
    this.#folder = folder;
  }

  /** For a spool that holds `own` bytes. */
  hasRoom(own: number, more: number): boolean {
    const limit = this.#settings.download_spool_size;
    return this.used + more <= limit && own + more <= limit / PARTS;
  }

  /** Spools take at most half of the free disk, so that slow readers cannot have pushes refused. */
  async openFile(): Promise<FileHandle> {
    await checkFreeSpace([this.#folder], this.used + 2 * SEGMENT_BYTES, this.#settings.min_free_disk);
    return openNameless(this.#folder, 'download');
  }
}

interface Segment {
  file: FileHandle;
  /** Bytes that count against the `SpoolSpace`. They are ahead of `written` during a write. */
  charged: number;
  written: number;
  read: number;
}

/** Holds what a program has written and its client has not read yet: a little in memory, the rest on disk. */
export class Spool {
  readonly #space: SpoolSpace;
  readonly #queue: (Buffer | Segment)[] = [];
  #inMemory = 0;
  #onDisk = 0;
  #retryDiskAt = 0;
  #hasEnded = false;
  #wakeReader = (): void => {};
  #wakeWriter = (): void => {};

  constructor(space: SpoolSpace) {
    this.#space = space;
  }

  /** One call at a time. If the disk has no room, calls `onFull` and waits for the reader, or for `end`. */
  async write(chunk: Buffer, onFull: () => void): Promise<void> {
    while (!this.#hasEnded) {
      const last = this.#queue.at(-1);
      const segment = last && !Buffer.isBuffer(last) ? last : undefined;
      if (segment && (await this.#toDisk(chunk, segment))) return;
      if (this.#inMemory < MOST_IN_MEMORY) {
        this.#inMemory += chunk.length;
        this.#queue.push(chunk);
        return this.#wakeReader();
      }
      const taken = new Promise<void>((resolve) => (this.#wakeWriter = resolve));
      if (await settlesWithin(taken, PATIENCE_MS)) continue;
      if (await this.#toDisk(chunk)) return;
      onFull();
      await settlesWithin(taken, RETRY_DISK_MS);
    }
  }

  /** What is written from now on is dropped. */
  end(): void {
    this.#hasEnded = true;
    this.#wakeReader();
    this.#wakeWriter();
  }

  async *read(): AsyncGenerator<Buffer> {
    for (let [next] = this.#queue; next || !this.#hasEnded; [next] = this.#queue) {
      if (Buffer.isBuffer(next)) {
        this.#queue.shift();
        this.#inMemory -= next.length;
        this.#wakeWriter();
        yield next;
      } else if (next && next.read < next.written) {
        const chunk = Buffer.allocUnsafeSlow(Math.min(READ_BYTES, next.written - next.read));
        const { bytesRead } = await next.file.read(chunk, 0, chunk.length, next.read);
        if (bytesRead === 0) throw new Error('the spool of a download has lost its end');
        next.read += bytesRead;
        yield chunk.subarray(0, bytesRead);
      } else if (next && next.read === next.charged) {
        this.#free(this.#queue.shift()!);
      } else {
        await new Promise<void>((resolve) => (this.#wakeReader = resolve));
      }
    }
  }

  /** Once nobody writes or reads. */
  close(): void {
    for (const item of this.#queue.splice(0)) this.#free(item);
  }

  async #toDisk(chunk: Buffer, last?: Segment): Promise<boolean> {
    if (!this.#space.hasRoom(this.#onDisk, chunk.length) || Date.now() < this.#retryDiskAt) return false;
    let segment = last && last.written < SEGMENT_BYTES ? last : undefined;
    try {
      if (!segment) {
        segment = { file: await this.#space.openFile(), charged: 0, written: 0, read: 0 };
        this.#queue.push(segment);
      }
      this.#charge(segment, chunk.length);
      const { bytesWritten } = await segment.file.write(chunk, 0, chunk.length, segment.written);
      if (bytesWritten < chunk.length) throw new Error('the disk is full');
      segment.written += chunk.length;
      return true;
    } catch {
      // A full disk must not keep people from their source.
      if (segment) this.#charge(segment, segment.written - segment.charged);
      this.#retryDiskAt = Date.now() + RETRY_DISK_MS;
      return false;
    } finally {
      this.#wakeReader();
    }
  }

  #charge(segment: Segment, bytes: number): void {
    segment.charged += bytes;
    this.#onDisk += bytes;
    this.#space.used += bytes;
  }

  #free(item: Buffer | Segment): void {
    if (Buffer.isBuffer(item)) return;
    this.#charge(item, -item.charged);
    item.file.close().catch(() => {});
  }
}
