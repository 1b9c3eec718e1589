import type { PageCache } from './page-cache.ts';
import { ByteColumn, Float64Column, Int32Column, PagedTable } from './paged-table.ts';

/** In `EntryTable.bases`, for an entry that is not a delta, or whose base is not known yet. */
export const NO_BASE = 2 ** 31 - 1;

/** The offset of every so many entries stays in memory, so that a search reads few pages. */
const BLOCK = 256;

/** The pack's entries in order. */
export class EntryTable {
  count = 0;
  readonly offsets: Float64Column;
  readonly objectSizes: Float64Column;
  /** The resolver's `Scheduler.clock` when it last built the object or used it as a base. */
  readonly usedAt: Float64Column;
  /** An entry number, NO_BASE, or the complement (`~`) of a number in BorrowedBases. */
  readonly bases: Int32Column;
  readonly crcs: Int32Column;
  /** The entry's row in the IdTable, once it is resolved. */
  readonly idRows: Int32Column;
  /** Lists of deltas that wait for their base. Each holds an entry number plus one, or zero at the end. */
  readonly firstWaiting: Int32Column;
  readonly nextWaiting: Int32Column;
  /** A delta has the type of its base, and zero until its whole chain is known. */
  readonly types: ByteColumn;
  readonly resolvers: ByteColumn;
  readonly #blockOffsets: number[] = [];

  constructor(cache: PageCache) {
    const table = new PagedTable(cache, 46);
    this.offsets = new Float64Column(table, 0);
    this.objectSizes = new Float64Column(table, 8);
    this.usedAt = new Float64Column(table, 16);
    this.bases = new Int32Column(table, 24);
    this.crcs = new Int32Column(table, 28);
    this.idRows = new Int32Column(table, 32);
    this.firstWaiting = new Int32Column(table, 36);
    this.nextWaiting = new Int32Column(table, 40);
    this.types = new ByteColumn(table, 44);
    this.resolvers = new ByteColumn(table, 45);
  }

  add(offset: number, crc: number): number {
    if (this.count % BLOCK === 0) this.#blockOffsets.push(offset);
    this.offsets.set(this.count, offset);
    this.crcs.set(this.count, crc);
    return this.count++;
  }

  /** The entry that starts at `offset`, or -1. */
  findOffset(offset: number): number {
    const blocks = this.#blockOffsets;
    let block = 0;
    for (let high = blocks.length - 1; block < high;) {
      const middle = (block + high + 1) >>> 1;
      if (blocks[middle]! <= offset) block = middle;
      else high = middle - 1;
    }
    for (let low = block * BLOCK, high = Math.min(this.count, low + BLOCK); low < high;) {
      const middle = (low + high) >>> 1;
      const found = this.offsets.get(middle);
      if (found === offset) return middle;
      if (found < offset) low = middle + 1;
      else high = middle;
    }
    return -1;
  }
}
