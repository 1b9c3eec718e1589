import { free } from '../buffers/free.ts';
import type { EntryTable } from './entry-table.ts';
import type { IdTable } from './id-table.ts';
import { copyWords } from './memory.ts';
import type { Pacer } from './pacer.ts';
import type { PageCache } from './page-cache.ts';
import { PagedTable } from './paged-table.ts';

/** A record is an id, and then its entry's offset (8 bytes), CRC (4) and number (4). */
const FIELD_BYTES = 16;
/** Sorting takes a key and a place in the order beside each record. */
const SORTING_BYTES = 12;
/** A key has 31 bits of the id and the record's number, and is exact as a double. */
const RECORD_NUMBERS = 2 ** 22;

/** Entries that follow each other in the order of ids. Valid until the next group is asked for. */
export class SortedGroup {
  readonly view: DataView;
  readonly count: number;
  readonly #idLength: number;
  readonly #order: Int32Array;

  /** The ids in `view` agree in their first `depth` bytes. Equal ids keep their order. */
  constructor(view: DataView, count: number, idLength: number, depth: number) {
    this.view = view;
    this.count = count;
    this.#idLength = idLength;
    const length = idLength + FIELD_BYTES;
    const keyAt = Math.min(depth, idLength - 4);
    // A native sort on a prefix does most of the work, and leaves short runs for the comparator.
    const keys = new Float64Array(count);
    for (let i = 0; i < count; i++) keys[i] = (view.getUint32(i * length + keyAt) >>> 1) * RECORD_NUMBERS + i;
    keys.sort();
    const order = (this.#order = new Int32Array(count));
    const byId = (a: number, b: number): number => compareIds(view, a, view, b, idLength) || a - b;
    for (let start = 0, end = 0; start < count; start = end) {
      const lowest = Math.floor(keys[start]! / RECORD_NUMBERS) * RECORD_NUMBERS;
      for (; end < count && keys[end]! < lowest + RECORD_NUMBERS; end++)
        order[end] = (keys[end]! - lowest) * length;
      if (end - start > 1) order.subarray(start, end).sort(byId);
    }
  }

  /** Where in `view` the id is. */
  idAt(index: number): number {
    return this.#order[index]!;
  }

  id(index: number): Buffer {
    return Buffer.from(this.view.buffer, this.idAt(index), this.#idLength);
  }

  firstByte(index: number): number {
    return this.view.getUint8(this.idAt(index));
  }

  offset(index: number): number {
    return this.view.getFloat64(this.idAt(index) + this.#idLength, true);
  }

  crc(index: number): number {
    return this.view.getInt32(this.idAt(index) + this.#idLength + 8, true);
  }

  entry(index: number): number {
    return this.view.getInt32(this.idAt(index) + this.#idLength + 12, true);
  }
}

export function compareIds(
  one: DataView,
  at: number,
  other: DataView,
  otherAt: number,
  length: number,
): number {
  for (let i = 0; i < length; i += 4) {
    const difference = one.getUint32(at + i) - other.getUint32(otherAt + i);
    if (difference !== 0) return difference;
  }
  return 0;
}

interface Records {
  count: number;
  copy(index: number, target: DataView, at: number): void;
}

/** Records whose ids share a prefix. */
class Partition implements Records {
  count = 0;
  readonly table: PagedTable;
  readonly #length: number;

  constructor(pages: PageCache, length: number) {
    this.table = new PagedTable(pages, length);
    this.#length = length;
  }

  add(source: DataView): void {
    const at = this.table.forWriting(this.count++);
    copyWords(source, 0, this.table.cache.view, at, this.#length);
  }

  copy(index: number, target: DataView, at: number): void {
    const start = this.table.forReading(index);
    copyWords(this.table.cache.view, start, target, at, this.#length);
  }
}

interface Tables {
  pages: PageCache;
  entries: EntryTable;
  ids: IdTable;
  pacer: Pacer;
}

/**
 * All entries in the order of their ids; duplicates stay in pack order. What does not fit in `memoryBytes` is split
 * by the first byte of the id, and then by the next, until it does.
 */
export async function* sortEntries(tables: Tables, memoryBytes: number): AsyncGenerator<SortedGroup> {
  const { pages, entries, ids, pacer } = tables;
  const { idLength } = ids;
  const length = idLength + FIELD_BYTES;
  const capacity = Math.max(
    1,
    Math.min(entries.count, RECORD_NUMBERS, Math.floor(memoryBytes / (length + SORTING_BYTES))),
  );
  const view = new DataView(new ArrayBuffer(capacity * length));

  async function* sort(records: Records, depth: number): AsyncGenerator<SortedGroup> {
    if (records.count <= capacity || depth === idLength) {
      for (let start = 0; start < records.count; start += capacity) {
        const count = Math.min(capacity, records.count - start);
        for (let i = 0; i < count; i++) records.copy(start + i, view, i * length);
        yield new SortedGroup(view, count, idLength, depth);
        await pacer.pause();
      }
      return;
    }
    const partitions = Array.from({ length: 256 }, () => new Partition(pages, length));
    for (let i = 0; i < records.count; i++) {
      records.copy(i, view, 0);
      partitions[view.getUint8(depth)]!.add(view);
      if (i % 1024 === 0) await pacer.pause();
    }
    if (records instanceof Partition) records.table.clear();
    for (const partition of partitions) {
      yield* sort(partition, depth + 1);
      partition.table.clear();
    }
  }

  function copy(entry: number, target: DataView, at: number): void {
    ids.copyId(entries.idRows.get(entry), target, at);
    target.setFloat64(at + idLength, entries.offsets.get(entry), true);
    target.setInt32(at + idLength + 8, entries.crcs.get(entry), true);
    target.setInt32(at + idLength + 12, entry, true);
  }

  try {
    yield* sort({ count: entries.count, copy }, 0);
  } finally {
    free(view.buffer);
  }
}
