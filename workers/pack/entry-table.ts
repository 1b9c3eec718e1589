import { free, grown } from './memory.ts';

const FIRST_CAPACITY = 256;

const sharedColumn = () => new Float64Array(new SharedArrayBuffer(8 * FIRST_CAPACITY));

/** The pack's entries in order, with a typed array for each field. Growing replaces the arrays, so do not keep one. */
export class EntryTable {
  count = 0;
  /** See DeltaChains. */
  offsets = sharedColumn();
  bases = sharedColumn();
  crcs = new Uint32Array(FIRST_CAPACITY);
  /** The entry's row in the IdTable, once it is resolved. */
  idRows = new Int32Array(FIRST_CAPACITY);
  /** A delta has the type of its base, and zero until its whole chain is known. */
  types = new Uint8Array(FIRST_CAPACITY);
  resolvers = new Uint8Array(FIRST_CAPACITY);
  objectSizes = new Float32Array(FIRST_CAPACITY);
  /** The resolver's `Scheduler.clock` when it last built the object or used it as a base. */
  usedAt = new Float32Array(FIRST_CAPACITY);
  /** Lists of deltas that wait for their base. Each holds an entry number plus one, or zero at the end. */
  firstWaiting = new Int32Array(FIRST_CAPACITY);
  nextWaiting = new Int32Array(FIRST_CAPACITY);

  add(offset: number, crc: number): number {
    if (this.count === this.crcs.length) this.#grow(2 * this.count);
    this.offsets[this.count] = offset;
    this.crcs[this.count] = crc;
    return this.count++;
  }

  /** The entry that starts at `offset`, or -1. */
  findOffset(offset: number): number {
    for (let low = 0, high = this.count; low < high;) {
      const middle = (low + high) >>> 1;
      const found = this.offsets[middle]!;
      if (found === offset) return middle;
      if (found < offset) low = middle + 1;
      else high = middle;
    }
    return -1;
  }

  close(): void {
    const { crcs, idRows, types, resolvers, objectSizes, usedAt, firstWaiting, nextWaiting } = this;
    free(
      ...[crcs, idRows, types, resolvers, objectSizes, usedAt, firstWaiting, nextWaiting].map(
        ({ buffer }) => buffer,
      ),
    );
  }

  #grow(capacity: number): void {
    this.offsets = grown(this.offsets, capacity);
    this.bases = grown(this.bases, capacity);
    this.crcs = grown(this.crcs, capacity);
    this.idRows = grown(this.idRows, capacity);
    this.types = grown(this.types, capacity);
    this.resolvers = grown(this.resolvers, capacity);
    this.objectSizes = grown(this.objectSizes, capacity);
    this.usedAt = grown(this.usedAt, capacity);
    this.firstWaiting = grown(this.firstWaiting, capacity);
    this.nextWaiting = grown(this.nextWaiting, capacity);
  }
}
