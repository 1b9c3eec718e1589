import { randomInt } from 'node:crypto';
import { free, grown, viewOf } from './memory.ts';

const FIRST_CAPACITY = 256;

/** In `IdTable.uses`, beside the bit `1 << type` for each type that a link expects. */
export const USED_AS_BASE = 1;

/** Every id that the pack holds or links to, one row each. Growing replaces the arrays, so do not keep one. */
export class IdTable {
  readonly idLength: number;
  count = 0;
  /** The entry with this id plus one, or zero if the pack has none so far. */
  entries = new Int32Array(FIRST_CAPACITY);
  uses = new Uint8Array(FIRST_CAPACITY);
  /** The REF_DELTAs that wait for this id; the list goes on in `EntryTable.nextWaiting`. */
  firstWaiting = new Int32Array(FIRST_CAPACITY);
  #ids: Uint8Array;
  #view: DataView;
  /** Open addressing; a row plus one. */
  #buckets = new Int32Array(2 * FIRST_CAPACITY);
  /** Random, since the sender can put any id in a link and could otherwise flood one bucket. */
  readonly #seed = randomInt(2 ** 31);

  constructor(idLength: number) {
    this.idLength = idLength;
    this.#ids = new Uint8Array(FIRST_CAPACITY * idLength);
    this.#view = viewOf(this.#ids);
  }

  /** The row of the id at `at`, which is added if it is new. */
  rowOf(source: DataView, at: number): number {
    if (this.count === this.entries.length) this.#grow(2 * this.count);
    const { idLength } = this;
    const view = this.#view;
    const buckets = this.#buckets;
    const mask = buckets.length - 1;
    let bucket = this.#hash(source, at) & mask;
    for (; buckets[bucket] !== 0; bucket = (bucket + 1) & mask) {
      const row = buckets[bucket]! - 1;
      let same = 0;
      while (same < idLength && view.getInt32(row * idLength + same) === source.getInt32(at + same))
        same += 4;
      if (same === idLength) return row;
    }
    for (let i = 0; i < idLength; i += 4) view.setInt32(this.count * idLength + i, source.getInt32(at + i));
    buckets[bucket] = this.count + 1;
    return this.count++;
  }

  rowOfHex(hex: string): number {
    return this.rowOf(viewOf(Buffer.from(hex, 'hex')), 0);
  }

  /** Valid until a row is added. */
  id(row: number): Buffer {
    return Buffer.from(this.#ids.buffer, row * this.idLength, this.idLength);
  }

  hex(row: number): string {
    return this.id(row).toString('hex');
  }

  /** The four bytes of an id from `at` on, big-endian. */
  word(row: number, at: number): number {
    return this.#view.getUint32(row * this.idLength + at);
  }

  /** Orders a row's id against the id at `at`. */
  compareTo(row: number, other: DataView, at: number): number {
    for (let i = 0; i < this.idLength; i += 4) {
      const difference = this.word(row, i) - other.getUint32(at + i);
      if (difference !== 0) return difference;
    }
    return 0;
  }

  compare(row: number, otherRow: number): number {
    return this.compareTo(row, this.#view, otherRow * this.idLength);
  }

  close(): void {
    free(
      ...[this.entries, this.uses, this.firstWaiting, this.#ids, this.#buckets].map(({ buffer }) => buffer),
    );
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

  #grow(capacity: number): void {
    this.entries = grown(this.entries, capacity);
    this.uses = grown(this.uses, capacity);
    this.firstWaiting = grown(this.firstWaiting, capacity);
    this.#ids = grown(this.#ids, capacity * this.idLength);
    this.#view = viewOf(this.#ids);
    free(this.#buckets.buffer);
    const buckets = (this.#buckets = new Int32Array(2 * capacity));
    const mask = buckets.length - 1;
    for (let row = 0; row < this.count; row++) {
      let bucket = this.#hash(this.#view, row * this.idLength) & mask;
      while (buckets[bucket] !== 0) bucket = (bucket + 1) & mask;
      buckets[bucket] = row + 1;
    }
  }
}
