import { closeSync, openSync } from 'node:fs';
import { ifPresent, readFully } from './file-io.ts';
import { INDEX_SIGNATURE, LARGE_OFFSET } from './index-format.ts';

const FANOUT_LENGTH = 256 * 4;
/** Ids that one read fetches, once a search has narrowed to so few. */
const IDS_PER_READ = 128;

/** A pack of the repository, searched through its index on disk. Open files outlive a repack. */
export class StoredPack {
  readonly fd: number;
  readonly count: number;
  readonly #indexFd: number;
  readonly #idLength: number;
  readonly #fanout: Buffer;
  readonly #isVersion1: boolean;
  /** Where the first id is, and the distance between two. */
  readonly #idsStart: number;
  readonly stride: number;

  /** `path` has no extension. Undefined if the pack is gone, or not yet whole. */
  static open(path: string, idLength: number): StoredPack | undefined {
    const indexFd = ifPresent(() => openSync(`${path}.idx`, 'r'));
    if (indexFd === undefined) return undefined;
    let fd: number | undefined;
    let pack: StoredPack | undefined;
    try {
      fd = ifPresent(() => openSync(`${path}.pack`, 'r'));
      if (fd !== undefined) pack = new StoredPack(fd, indexFd, idLength);
      return pack;
    } finally {
      if (!pack) for (const opened of [indexFd, fd]) if (opened !== undefined) closeSync(opened);
    }
  }

  private constructor(fd: number, indexFd: number, idLength: number) {
    this.fd = fd;
    this.#indexFd = indexFd;
    this.#idLength = idLength;
    const head = this.#read(0, 8 + FANOUT_LENGTH);
    // Version 1 has no header, and puts a 4-byte offset before each id.
    this.#isVersion1 = head.readUInt32BE(0) !== INDEX_SIGNATURE;
    this.#fanout = head.subarray(this.#isVersion1 ? 0 : 8);
    this.#idsStart = FANOUT_LENGTH + (this.#isVersion1 ? 4 : 8);
    this.stride = idLength + (this.#isVersion1 ? 4 : 0);
    this.count = this.#countUpTo(255);
  }

  /** The offset of an object's entry. */
  find(id: Buffer): number | undefined {
    let [low, high] = this.bucket(id[0]!);
    while (high - low > IDS_PER_READ) {
      const middle = (low + high) >>> 1;
      if (id.compare(this.readIds(middle, middle + 1), 0, this.#idLength) < 0) high = middle;
      else low = middle;
    }
    if (low === high) return undefined;
    const ids = this.readIds(low, high);
    for (let at = ids.indexOf(id); at >= 0; at = ids.indexOf(id, at + 1)) {
      if (at % this.stride === 0) return this.#offsetOf(low + at / this.stride);
    }
    return undefined;
  }

  /** The range of the ids that start with this byte. */
  bucket(firstByte: number): [number, number] {
    return [firstByte === 0 ? 0 : this.#countUpTo(firstByte - 1), this.#countUpTo(firstByte)];
  }

  /** Ids in order, `stride` bytes apart. */
  readIds(low: number, high: number): Buffer {
    return this.#read(this.#idsStart + low * this.stride, (high - low) * this.stride);
  }

  close(): void {
    closeSync(this.fd);
    closeSync(this.#indexFd);
  }

  #countUpTo(firstByte: number): number {
    return this.#fanout.readUInt32BE(4 * firstByte);
  }

  #offsetOf(index: number): number {
    if (this.#isVersion1) return this.#read(FANOUT_LENGTH + index * this.stride, 4).readUInt32BE();
    const offsetsStart = this.#idsStart + this.count * (this.#idLength + 4);
    const offset = this.#read(offsetsStart + 4 * index, 4).readUInt32BE();
    if (offset < LARGE_OFFSET) return offset;
    return Number(
      this.#read(offsetsStart + 4 * this.count + 8 * (offset - LARGE_OFFSET), 8).readBigUInt64BE(),
    );
  }

  #read(position: number, length: number): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    readFully(this.#indexFd, position, bytes);
    return bytes;
  }
}
