import { createHash } from 'node:crypto';
import { constants, crc32 } from 'node:zlib';
import { KiB } from '../../schemas/units.ts';
import { readFully, writeFully } from './file-io.ts';
import { encodeEntryHeader, objectHeader } from './format.ts';
import type { LoadedObject, ObjectReader } from './object-reader.ts';
import type { Pacer } from './pacer.ts';
import type { PackSetup } from './tasks.ts';
import { ZlibStream } from './zlib-stream.ts';

export interface BorrowedBase {
  type: number;
  /** Of its entry in the file of borrowed bases. */
  offset: number;
  length: number;
  crc: number;
}

/**
 * The delta bases that a thin pack leaves out. They wait in a file of pack entries, where resolvers can
 * read them during the upload, and join the pack when it ends.
 */
export class BorrowedBases {
  /** By their row in the IdTable. */
  readonly byRow = new Map<number, BorrowedBase>();
  readonly #algorithm: string;
  readonly #fd: number;
  readonly #zlib = new ZlibStream('deflate');
  readonly #buffer = Buffer.allocUnsafeSlow(128 * KiB);
  #length = 0;

  constructor(setup: PackSetup) {
    this.#algorithm = setup.objectFormat;
    this.#fd = setup.borrowedFd;
  }

  async add(row: number, id: Buffer, reader: ObjectReader, object: LoadedObject): Promise<void> {
    const base = { type: object.type, offset: this.#length, length: 0, crc: 0 };
    const hash = createHash(this.#algorithm).update(objectHeader(object.type, object.size));
    this.#append(base, encodeEntryHeader(object.type, object.size));
    this.#zlib.reset();
    for await (const window of reader.windows(object)) {
      hash.update(window);
      this.#deflate(base, window, constants.Z_NO_FLUSH);
    }
    this.#deflate(base, Buffer.alloc(0), constants.Z_FINISH);
    if (!hash.digest().equals(id))
      throw new Error(`the repository's object ${id.toString('hex')} is damaged`);
    this.byRow.set(row, base);
  }

  async copyTo(base: BorrowedBase, fd: number, position: number, pacer: Pacer): Promise<void> {
    for (let done = 0; done < base.length; done += this.#buffer.length) {
      const part = this.#buffer.subarray(0, base.length - done);
      readFully(this.#fd, base.offset + done, part);
      writeFully(fd, position + done, part);
      await pacer.pause();
    }
  }

  close(): void {
    this.#zlib.close();
  }

  #deflate(base: BorrowedBase, input: Buffer, flush: number): void {
    const zlib = this.#zlib;
    const output = this.#buffer;
    let at = 0;
    do {
      const failure = zlib.run(input, at, input.length, output, 0, output.length, flush);
      if (failure) throw new Error(`deflate failed: ${failure}`);
      at += zlib.consumed;
      this.#append(base, output.subarray(0, zlib.produced));
    } while (zlib.produced === output.length);
  }

  #append(base: BorrowedBase, bytes: Buffer): void {
    writeFully(this.#fd, this.#length, bytes);
    this.#length += bytes.length;
    base.length += bytes.length;
    base.crc = crc32(bytes, base.crc);
  }
}
