import { createHash } from 'node:crypto';
import { KiB } from '../../schemas/units.ts';
import type { EntryTable } from './entry-table.ts';
import { writeFully } from './file-io.ts';
import type { IdTable } from './id-table.ts';
import { free, viewOf } from './memory.ts';

export const INDEX_SIGNATURE = 0xff744f63;
/** An offset from here on goes in the table of 8-byte offsets. */
export const LARGE_OFFSET = 2 ** 31;

const ENTRY_NUMBERS = 2 ** 31;
/** As many as fit in a double beside an entry number. */
const PREFIX_BITS = 22;

/** Entry numbers in the order of their ids; duplicates stay in pack order. */
export function sortEntries({ count, idRows }: EntryTable, ids: IdTable): Int32Array {
  // A native sort on a prefix does most of the work, and leaves short runs for the comparator.
  const keys = new Float64Array(count);
  for (let entry = 0; entry < count; entry++) {
    keys[entry] = (ids.word(idRows[entry]!, 0) >>> (32 - PREFIX_BITS)) * ENTRY_NUMBERS + entry;
  }
  keys.sort();
  const order = new Int32Array(count);
  const byId = (a: number, b: number) => ids.compare(idRows[a]!, idRows[b]!) || a - b;
  for (let start = 0, end = 0; start < count; start = end) {
    const lowestKey = Math.floor(keys[start]! / ENTRY_NUMBERS) * ENTRY_NUMBERS;
    for (; end < count && keys[end]! < lowestKey + ENTRY_NUMBERS; end++) order[end] = keys[end]! - lowestKey;
    if (end - start > 1) order.subarray(start, end).sort(byId);
  }
  free(keys.buffer);
  return order;
}

/**
 * Writes a version 2 index; see gitformat-pack(5). Integers are big-endian.
 *
 *        8  signature and version
 *    256*4  for each byte, how many ids start with it or a lower one
 *           the ids in order, then the CRC-32 of each entry, then 4 bytes for each offset
 *      n*8  large offsets; the 4 bytes then hold LARGE_OFFSET plus a place in this table
 *           the pack's checksum, then that of the index
 */
export function writeIndex(
  fd: number,
  algorithm: string,
  pack: { entries: EntryTable; ids: IdTable; order: Int32Array; checksum: Uint8Array },
): void {
  const { entries, ids, order, checksum } = pack;
  const { idRows, crcs, offsets } = entries;
  const file = new HashedFile(fd, algorithm);
  file.word(INDEX_SIGNATURE);
  file.word(2);
  for (let byte = 0, count = 0; byte < 256; byte++) {
    while (count < order.length && ids.word(idRows[order[count]!]!, 0) >>> 24 === byte) count++;
    file.word(count);
  }
  order.forEach((entry) => {
    for (let at = 0; at < ids.idLength; at += 4) file.word(ids.word(idRows[entry]!, at));
  });
  order.forEach((entry) => file.word(crcs[entry]!));
  let largeOffsets = 0;
  order.forEach((entry) =>
    file.word(offsets[entry]! < LARGE_OFFSET ? offsets[entry]! : LARGE_OFFSET + largeOffsets++),
  );
  order.forEach((entry) => {
    if (offsets[entry]! < LARGE_OFFSET) return;
    file.word(Math.floor(offsets[entry]! / 2 ** 32));
    file.word(offsets[entry]! % 2 ** 32);
  });
  for (let at = 0; at < checksum.length; at += 4) file.word(viewOf(checksum).getUint32(at));
  file.finish();
}

/** A file of 32-bit words that ends with their hash. */
class HashedFile {
  readonly #fd: number;
  readonly #hash;
  readonly #buffer = Buffer.allocUnsafeSlow(64 * KiB);
  readonly #view = viewOf(this.#buffer);
  #buffered = 0;
  #written = 0;

  constructor(fd: number, algorithm: string) {
    this.#fd = fd;
    this.#hash = createHash(algorithm);
  }

  word(value: number): void {
    this.#view.setUint32(this.#buffered, value);
    this.#buffered += 4;
    if (this.#buffered === this.#buffer.length) this.#flush();
  }

  finish(): void {
    this.#flush();
    writeFully(this.#fd, this.#written, this.#hash.digest());
  }

  #flush(): void {
    const bytes = this.#buffer.subarray(0, this.#buffered);
    this.#hash.update(bytes);
    writeFully(this.#fd, this.#written, bytes);
    this.#written += bytes.length;
    this.#buffered = 0;
  }
}
