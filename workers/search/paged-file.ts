// A file in pages of 4,092 bytes, each followed by a CRC-32 that starts from the page's number. Whatever is
// read is checked, so damage cannot pass for "no hits", and nothing needs an fsync.
import { closeSync, openSync, readSync, writeFileSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { systemErrorCode } from '../../schemas/errors.ts';
import { free } from '../buffers/free.ts';

const PAGE = 4096;
const PAYLOAD = PAGE - 4;
const CACHED_PAGES = 32;

export class DamagedIndexError extends Error {}

/** Builds a paged file in memory. Each `add` method returns the offset at which its part will lie. */
export class Draft {
  readonly #parts: Uint8Array[] = [];
  #length = 0;

  add(part: Uint8Array): number {
    this.#parts.push(part);
    return (this.#length += part.length) - part.length;
  }

  /** A table is its `count + 1` bounds, 32 bits each and counted from its start, and then its entries. */
  addTable(lengths: ArrayLike<number>, entries: Uint8Array[]): number {
    const bounds = Buffer.alloc(4 * (lengths.length + 1));
    for (let at = 0, bound = bounds.length; at <= lengths.length; bound += lengths[at++] ?? 0)
      bounds.writeUInt32LE(bound, 4 * at);
    const start = this.add(bounds);
    for (const entry of entries) this.add(entry);
    return start;
  }

  addEntries(entries: Uint8Array[]): number {
    return this.addTable(
      entries.map(({ length }) => length),
      entries,
    );
  }

  /** Returns the size of the file. */
  write(path: string): number {
    const pages = Buffer.alloc(Math.ceil(this.#length / PAYLOAD) * PAGE);
    const size = pages.length;
    let length = 0;
    for (const part of this.#parts) {
      pages.set(part, length);
      length += part.length;
    }
    // From the last page down, each moves to its place without overwriting those that have yet to.
    for (let number = size / PAGE - 1; number >= 0; number--) {
      pages.copyWithin(number * PAGE, number * PAYLOAD, (number + 1) * PAYLOAD);
      const page = pages.subarray(number * PAGE, (number + 1) * PAGE);
      page.writeUInt32LE(crc32(page.subarray(0, PAYLOAD), number), PAYLOAD);
    }
    writeFileSync(path, pages, { mode: 0o600 });
    free(pages.buffer);
    return size;
  }
}

export class PagedFile {
  readonly #path: string;
  readonly #descriptor: number;
  readonly #cache = new Map<number, Buffer>();

  constructor(path: string) {
    this.#path = path;
    try {
      this.#descriptor = openSync(path, 'r');
    } catch (error) {
      throw systemErrorCode(error) === 'ENOENT' ? new DamagedIndexError(`${path} is missing`) : error;
    }
  }

  /** The result must not be changed. */
  read(offset: number, length: number): Buffer {
    const pieces = [];
    for (let at = offset; at < offset + length;) {
      const start = at % PAYLOAD;
      const end = Math.min(PAYLOAD, start + offset + length - at);
      pieces.push(this.#page(Math.floor(at / PAYLOAD)).subarray(start, end));
      at += end - start;
    }
    return pieces.length === 1 ? pieces[0]! : Buffer.concat(pieces);
  }

  locate(table: number, index: number): [offset: number, length: number] {
    const bounds = this.read(table + 4 * index, 8);
    return [table + bounds.readUInt32LE(0), bounds.readUInt32LE(4) - bounds.readUInt32LE(0)];
  }

  entry(table: number, index: number): Buffer {
    return this.read(...this.locate(table, index));
  }

  verify(size: number): void {
    for (let number = 0; number * PAGE < size; number++) this.#page(number);
  }

  close(): void {
    closeSync(this.#descriptor);
  }

  #page(number: number): Buffer {
    const cached = this.#cache.get(number);
    if (cached) return cached;
    const page = Buffer.allocUnsafeSlow(PAGE);
    const isWhole = readSync(this.#descriptor, page, 0, PAGE, number * PAGE) === PAGE;
    if (!isWhole || page.readUInt32LE(PAYLOAD) !== crc32(page.subarray(0, PAYLOAD), number))
      throw new DamagedIndexError(`page ${number} of ${this.#path} is damaged`);
    if (this.#cache.size === CACHED_PAGES) this.#cache.clear();
    this.#cache.set(number, page);
    return page;
  }
}
