import { createHash } from 'node:crypto';
import { constants, crc32 } from 'node:zlib';
import { KiB } from '../../schemas/units.ts';
import { free } from '../buffers/free.ts';
import { readFully, writeFully } from './file-io.ts';
import { encodeEntryHeader, objectHeader } from './format.ts';
import type { LoadedObject, ObjectReader } from './object-reader.ts';
import type { Pacer } from './pacer.ts';
import type { PageCache } from './page-cache.ts';
import { ByteColumn, Float64Column, Int32Column, PagedTable } from './paged-table.ts';
import type { PackSetup } from './tasks.ts';
import { ZlibStream } from './zlib-stream.ts';

/**
 * The delta bases that a thin pack leaves out, by number. They wait in a file of pack entries, where resolvers can
 * read them during the upload, and join the pack when it ends.
 */
export class BorrowedBases {
  count = 0;
  /** In the file. */
  readonly offsets: Float64Column;
  readonly crcs: Int32Column;
  readonly idRows: Int32Column;
  readonly types: ByteColumn;
  readonly #algorithm: string;
  readonly #fd: number;
  #zlib: ZlibStream | undefined;
  #allocated: Buffer | undefined;
  #length = 0;
  #crc = 0;

  constructor(setup: PackSetup, pages: PageCache) {
    this.#algorithm = setup.objectFormat;
    this.#fd = setup.borrowedFd;
    const table = new PagedTable(pages, 17);
    this.offsets = new Float64Column(table, 0);
    this.crcs = new Int32Column(table, 8);
    this.idRows = new Int32Column(table, 12);
    this.types = new ByteColumn(table, 16);
  }

  /** Returns its number. */
  async add(idRow: number, id: Buffer, reader: ObjectReader, object: LoadedObject): Promise<number> {
    const base = this.count;
    const hash = createHash(this.#algorithm).update(objectHeader(object.type, object.size));
    const zlib = (this.#zlib ??= new ZlibStream('deflate'));
    this.offsets.set(base, this.#length);
    this.#crc = 0;
    this.#append(encodeEntryHeader(object.type, object.size));
    zlib.reset();
    for await (const window of reader.windows(object)) {
      hash.update(window);
      this.#deflate(zlib, window, constants.Z_NO_FLUSH);
    }
    this.#deflate(zlib, Buffer.alloc(0), constants.Z_FINISH);
    if (!hash.digest().equals(id))
      throw new Error(`the repository's object ${id.toString('hex')} is damaged`);
    this.crcs.set(base, this.#crc);
    this.idRows.set(base, idRow);
    this.types.set(base, object.type);
    return this.count++;
  }

  /** Returns the length of the entry. */
  async copyTo(base: number, fd: number, position: number, pacer: Pacer): Promise<number> {
    const offset = this.offsets.get(base);
    const length = (base + 1 < this.count ? this.offsets.get(base + 1) : this.#length) - offset;
    for (let done = 0; done < length; done += this.#buffer.length) {
      const part = this.#buffer.subarray(0, length - done);
      readFully(this.#fd, offset + done, part);
      writeFully(fd, position + done, part);
      await pacer.pause();
    }
    return length;
  }

  freeBuffers(): void {
    this.#zlib?.close();
    if (this.#allocated) free(this.#allocated.buffer);
    this.#zlib = this.#allocated = undefined;
  }

  get #buffer(): Buffer {
    return (this.#allocated ??= Buffer.allocUnsafeSlow(128 * KiB));
  }

  #deflate(zlib: ZlibStream, input: Buffer, flush: number): void {
    const output = this.#buffer;
    let at = 0;
    do {
      const failure = zlib.run(input, at, input.length, output, 0, output.length, flush);
      if (failure) throw new Error(`deflate failed: ${failure}`);
      at += zlib.consumed;
      this.#append(output.subarray(0, zlib.produced));
    } while (zlib.produced === output.length);
  }

  #append(bytes: Buffer): void {
    writeFully(this.#fd, this.#length, bytes);
    this.#length += bytes.length;
    this.#crc = crc32(bytes, this.#crc);
  }
}
