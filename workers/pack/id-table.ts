import { randomInt } from 'node:crypto';
import { copyWords, viewOf } from './memory.ts';
import type { PageCache } from './page-cache.ts';
import { ByteColumn, Int32Column, PagedTable } from './paged-table.ts';

/** In `IdTable.uses`, beside the bit `1 << type` for each type that a link expects. */
export const USED_AS_BASE = 1;

/** The hash table is in parts that grow one at a time, so that growing never stops the thread for long. */
const SHARD_BITS = 4;
const FIRST_BUCKET_BITS = 9;
const BUCKET_BYTES = 8;

/**
 * Open addressing. A bucket holds an id's hash and its row plus one, so that only a match reads the row. The top bits
 * of the hash pick the bucket, so that growing reads and writes pages in order.
 */
interface Shard {
  buckets: PagedTable;
  bits: number;
  count: number;
}

/** Every id that the pack holds or links to, one row each. */
export class IdTable {
  readonly idLength: number;
  count = 0;
  /** The entry with this id plus one, or zero if the pack has none so far. */
  readonly entries: Int32Column;
  /** The REF_DELTAs that wait for this id; the list goes on in `EntryTable.nextWaiting`. */
  readonly firstWaiting: Int32Column;
  /** Its number in BorrowedBases plus one, or zero. */
  readonly borrowed: Int32Column;
  readonly uses: ByteColumn;
  /** Of the entry. */
  readonly types: ByteColumn;
  readonly #cache: PageCache;
  readonly #rows: PagedTable;
  readonly #shards: Shard[];
  /** Random, since the sender can put any id in a link and could otherwise flood one bucket. */
  readonly #seed = randomInt(2 ** 31);

  constructor(cache: PageCache, idLength: number) {
    this.idLength = idLength;
    this.#cache = cache;
    const rows = (this.#rows = new PagedTable(cache, idLength + 14));
    this.entries = new Int32Column(rows, idLength);
    this.firstWaiting = new Int32Column(rows, idLength + 4);
    this.borrowed = new Int32Column(rows, idLength + 8);
    this.uses = new ByteColumn(rows, idLength + 12);
    this.types = new ByteColumn(rows, idLength + 13);
    this.#shards = Array.from({ length: 2 ** SHARD_BITS }, () => ({
      buckets: new PagedTable(cache, BUCKET_BYTES),
      bits: FIRST_BUCKET_BITS,
      count: 0,
    }));
  }

  /** The row of the id at `at`, which is added if it is new. */
  rowOf(source: DataView, at: number): number {
    const hash = this.#hash(source, at);
    const shard = this.#shards[hash & (2 ** SHARD_BITS - 1)]!;
    const { buckets, bits } = shard;
    let bucket = hash >>> (32 - bits);
    for (; ; bucket = (bucket + 1) & ((1 << bits) - 1)) {
      const place = buckets.forReading(bucket);
      const { view } = this.#cache;
      const row = view.getInt32(place + 4, true) - 1;
      if (row < 0) break;
      if (view.getInt32(place, true) === hash && this.#holds(row, source, at)) return row;
    }
    const row = this.count++;
    const start = this.#rows.forWriting(row);
    copyWords(source, at, this.#cache.view, start, this.idLength);
    this.#fill(buckets, bucket, hash, row + 1);
    if (++shard.count > 0.75 * (1 << bits)) this.#grow(shard);
    return row;
  }

  rowOfHex(hex: string): number {
    return this.rowOf(viewOf(Buffer.from(hex, 'hex')), 0);
  }

  copyId(row: number, target: DataView, at: number): void {
    const start = this.#rows.forReading(row);
    copyWords(this.#cache.view, start, target, at, this.idLength);
  }

  id(row: number): Buffer {
    const id = Buffer.allocUnsafe(this.idLength);
    this.copyId(row, viewOf(id), 0);
    return id;
  }

  hex(row: number): string {
    return this.id(row).toString('hex');
  }

  #holds(row: number, source: DataView, at: number): boolean {
    const start = this.#rows.forReading(row);
    const { view } = this.#cache;
    for (let i = 0; i < this.idLength; i += 4)
      if (view.getInt32(start + i, true) !== source.getInt32(at + i, true)) return false;
    return true;
  }

  #hash(source: DataView, at: number): number {
    let hash = this.#seed;
    for (let i = 0; i < this.idLength; i += 4) {
      hash = Math.imul(hash ^ source.getInt32(at + i, true), 0x9e3779b1);
      hash = Math.imul(hash ^ (hash >>> 15), this.#seed | 1);
      hash ^= hash >>> 16;
    }
    return hash;
  }

  #fill(buckets: PagedTable, bucket: number, hash: number, item: number): void {
    const place = buckets.forWriting(bucket);
    this.#cache.view.setInt32(place, hash, true);
    this.#cache.view.setInt32(place + 4, item, true);
  }

  #grow(shard: Shard): void {
    const old = shard.buckets;
    const buckets = (shard.buckets = new PagedTable(this.#cache, BUCKET_BYTES));
    const bits = ++shard.bits;
    const [hashes, oldItems, items] = [
      new Int32Column(old),
      new Int32Column(old, 4),
      new Int32Column(buckets, 4),
    ];
    for (let from = 0; from < 1 << (bits - 1); from++) {
      const item = oldItems.get(from);
      if (item === 0) continue;
      const hash = hashes.get(from);
      let bucket = hash >>> (32 - bits);
      while (items.get(bucket) !== 0) bucket = (bucket + 1) & ((1 << bits) - 1);
      this.#fill(buckets, bucket, hash, item);
    }
    old.clear();
  }
}
