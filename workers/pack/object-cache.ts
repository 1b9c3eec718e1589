import { KiB } from '../../schemas/units.ts';
import { free } from '../buffers/free.ts';
import { applyDelta, type DeltaCursor } from './delta.ts';
import { TREE } from './format.ts';
import { rangeOf, viewOf } from './memory.ts';

/** Ahead of each object, so that its header and content can be hashed in one call. */
const HEADER_ROOM = 32;
/** Keeps the number of objects, and so the heap, in proportion to the ring. */
const MIN_FOOTPRINT = 512;
const MIN_TREE_ENTRY_LENGTH = 24;
const FIRST_RING_BYTES = 128 * KiB;

/** An object in the ring. It is valid until the next one is added. */
export class CachedObject {
  readonly type: number;
  readonly size: number;
  /** Its offset in all bytes ever written to the ring. It does not wrap around, so it tells the object's age. */
  position = 0;
  /** Of the content, in `ObjectCache.bytes`. */
  start = 0;
  /** For a tree that was found sound: how many entries `entryTable` lists. */
  entryCount = -1;

  constructor(type: number, size: number) {
    this.type = type;
    this.size = size;
  }

  /** Where in `ObjectCache.words` a tree has room for the offset of each entry, and of its end. */
  get entryTable(): number {
    return (this.start + this.size + 3) >> 2;
  }

  get footprint(): number {
    const table = this.type === TREE ? 4 * Math.ceil(this.size / MIN_TREE_ENTRY_LENGTH + 2) : 0;
    return Math.max(MIN_FOOTPRINT, (HEADER_ROOM + this.size + table + 3) & ~3);
  }
}

/**
 * Recent objects in one ring of bytes, where new ones overwrite the oldest. Nothing is allocated per
 * object, and a delta is applied by moves within one buffer, the cheapest copy that JavaScript has.
 */
export class ObjectCache {
  bytes = Buffer.alloc(0);
  words = new Int32Array(0);
  view = viewOf(this.bytes);
  /** Small enough for a result and its delta, and the gap that they may leave, to fit in half the ring. */
  readonly maxObjectSize: number;
  readonly #capacity: number;
  readonly #objects = new Map<number, CachedObject>();
  #head = 0;
  /** Everything before this position is overwritten. */
  #tail = 0;

  constructor(capacity: number) {
    this.#capacity = capacity - (capacity % 4);
    this.maxObjectSize = Math.floor(capacity / 10);
  }

  get(key: number): CachedObject | undefined {
    const object = this.#objects.get(key);
    return object && object.position >= this.#tail ? object : undefined;
  }

  add(key: number, type: number, content: Uint8Array): CachedObject {
    const object = new CachedObject(type, content.length);
    this.#place(object, 0);
    this.bytes.set(content, object.start);
    this.#objects.set(key, object);
    return object;
  }

  /** `base` stays valid. See `applyDelta` for `copies`. */
  addDelta(key: number, base: CachedObject, delta: DeltaCursor, copies?: number[]): CachedObject {
    delta.expectBase(base.size);
    if (this.#head - base.position > this.#capacity / 2) this.#renew(base);
    const object = new CachedObject(base.type, delta.resultSize);
    const instructions = rangeOf(delta.bytes, delta.at, delta.end);
    delta.at = this.#place(object, instructions.length);
    delta.end = delta.at + instructions.length;
    delta.bytes = this.bytes;
    this.bytes.set(instructions, delta.at);
    applyDelta(delta, this.view, base.start, object.start, copies);
    this.#objects.set(key, object);
    return object;
  }

  close(): void {
    free(this.bytes.buffer);
  }

  #renew(object: CachedObject): void {
    const from = object.start - HEADER_ROOM;
    this.#place(object, 0);
    this.bytes.copyWithin(object.start - HEADER_ROOM, from, from + object.footprint);
  }

  /** Gives the object its place. Returns the start of `spare` more bytes, free until the next call. */
  #place(object: CachedObject, spare: number): number {
    const { footprint } = object;
    let at = this.#head % this.#capacity;
    if (at + footprint + spare > this.bytes.length) this.#grow(at + footprint + spare);
    if (at + footprint + spare >= this.#capacity) {
      this.#head += this.#capacity - at;
      at = 0;
      for (const [key, old] of this.#objects) {
        if (old.position < this.#tail && old !== object) this.#objects.delete(key);
      }
    }
    object.position = this.#head;
    object.start = (at | 0) + HEADER_ROOM;
    this.#head += footprint;
    this.#tail = Math.max(this.#tail, this.#head + spare - this.#capacity);
    return (at | 0) + footprint;
  }

  /** The ring starts small, since most pushes are. */
  #grow(needed: number): void {
    if (this.bytes.length === this.#capacity) return;
    const bytes = Buffer.allocUnsafeSlow(Math.min(this.#capacity, Math.max(FIRST_RING_BYTES, needed * 8)));
    bytes.set(this.bytes);
    free(this.bytes.buffer);
    this.bytes = bytes;
    this.words = new Int32Array(bytes.buffer, 0, bytes.length >> 2);
    this.view = viewOf(bytes);
  }
}
