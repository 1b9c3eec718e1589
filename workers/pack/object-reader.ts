import { GiB, KiB } from '../../schemas/units.ts';
import { free } from '../buffers/free.ts';
import { DeltaCursor, MAX_INSTRUCTION_LENGTH } from './delta.ts';
import { FileInflater } from './file-inflater.ts';
import { rangeOf } from './memory.ts';
import { CachedObject, ObjectCache } from './object-cache.ts';
import type { Pacer } from './pacer.ts';
import { SpilledObject, SpillFile } from './spill.ts';

export const WINDOW_BYTES = 256 * KiB;
/** Past this the spill file is emptied before another delta family goes in. */
const SPILL_BYTES = GiB;
/** What one extent, and one spilled object, may be taken to cost in memory. */
const EXTENT_BYTES = 32;
const SPILLED_OBJECT_EXTENTS = 16;

export interface StoredEntry {
  fd: number;
  /** Of the entry, and of its zlib stream. */
  offset: number;
  dataOffset: number;
  kind: number;
  size: number;
  /** Inflated bytes ahead of the content: the header of a loose object. */
  skip: number;
}

/** Entries on disk, each known by a number. */
export interface EntrySource {
  entry(key: number): StoredEntry;
  /** Undefined unless the entry is a delta. */
  baseOf(key: number): number | undefined;
}

export type LoadedObject = CachedObject | SpilledObject;

/** Rebuilds objects of any size from their delta chains, in bounded memory. */
export class ObjectReader {
  readonly cache: ObjectCache;
  readonly #source: EntrySource;
  readonly #pacer: Pacer;
  readonly #spillFolder: string;
  readonly #inflater = new FileInflater();
  readonly #maxExtents: number;
  /** Least recently used first. */
  readonly #spilled = new Map<number, SpilledObject>();
  #extents = 0;
  #spillFile: SpillFile | undefined;
  #inflated = Buffer.alloc(0);
  #window: Buffer | undefined;

  constructor(source: EntrySource, cacheBytes: number, spillFolder: string, pacer: Pacer) {
    this.cache = new ObjectCache(cacheBytes);
    this.#source = source;
    this.#pacer = pacer;
    this.#spillFolder = spillFolder;
    this.#maxExtents = this.cache.maxObjectSize / EXTENT_BYTES;
  }

  /** The object is valid until the next call. */
  async load(key: number): Promise<LoadedObject> {
    const chain: number[] = [];
    let link = key;
    let object = this.#recall(link);
    while (!object) {
      const base = this.#source.baseOf(link);
      if (base === undefined) {
        object = await this.#loadWhole(link);
      } else {
        chain.push(link);
        link = base;
        object = this.#recall(link);
      }
    }
    for (const deltaKey of chain.reverse()) {
      object = await this.#loadDelta(deltaKey, object);
      await this.#pacer.pause();
    }
    return object;
  }

  /** The entry's data if it is small enough to hold. It is valid until the next call. */
  inflate(entry: StoredEntry): Uint8Array | undefined {
    if (entry.size > this.cache.maxObjectSize) return undefined;
    this.#startInflating(entry);
    const data = this.#inflateBuffer(entry.size);
    this.#inflater.read(data, 0, entry.size);
    return data;
  }

  /** Up to WINDOW_BYTES of content, valid until the next call. */
  window(object: LoadedObject, from: number, length = WINDOW_BYTES): Buffer {
    const end = Math.min(object.size, from + length);
    if (object instanceof CachedObject)
      return this.cache.bytes.subarray(object.start + from, object.start + end);
    this.#window ??= Buffer.allocUnsafeSlow(WINDOW_BYTES);
    const window = this.#window.subarray(0, end - from);
    object.read(from, window);
    return window;
  }

  async *windows(object: LoadedObject): AsyncGenerator<Buffer> {
    for (let from = 0; from < object.size; from += WINDOW_BYTES) {
      yield this.window(object, from);
      await this.#pacer.pause();
    }
  }

  close(): void {
    this.cache.close();
    this.#inflater.close();
    this.#spillFile?.close();
    free(this.#inflated.buffer);
  }

  async #loadWhole(key: number): Promise<LoadedObject> {
    const entry = this.#source.entry(key);
    const content = this.inflate(entry);
    if (content) return this.cache.add(key, entry.kind, content);

    if (this.#spillFile && this.#spillFile.length > SPILL_BYTES) {
      this.#spillFile.clear();
      this.#spilled.clear();
      this.#extents = 0;
    }
    const object = this.#newSpilled(entry.kind);
    this.#startInflating(entry);
    while (object.size < entry.size) {
      const window = this.#inflateBuffer(Math.min(WINDOW_BYTES, entry.size - object.size));
      this.#inflater.read(window, 0, window.length);
      object.appendBytes(window);
      await this.#pacer.pause();
    }
    return this.#remember(key, object);
  }

  async #loadDelta(key: number, base: LoadedObject): Promise<LoadedObject> {
    const entry = this.#source.entry(key);
    if (base instanceof SpilledObject) return this.#remember(key, await this.#spillDelta(entry, base));

    const data = this.inflate(entry);
    const delta = data && new DeltaCursor(data, 0, data.length, entry.offset);
    if (delta && delta.resultSize <= this.cache.maxObjectSize) return this.cache.addDelta(key, base, delta);
    const spilledBase = this.#newSpilled(base.type);
    spilledBase.appendBytes(this.window(base, 0, base.size));
    return this.#remember(key, await this.#spillDelta(entry, spilledBase));
  }

  /** The instructions may be too large to hold too, so they pass through a window. */
  async #spillDelta(entry: StoredEntry, base: SpilledObject): Promise<SpilledObject> {
    const window = this.#inflateBuffer(Math.min(WINDOW_BYTES, entry.size));
    this.#startInflating(entry);
    this.#inflater.read(window, 0, window.length);
    let unread = entry.size - window.length;
    const delta = new DeltaCursor(window, 0, window.length, entry.offset);
    delta.expectBase(base.size);

    const result = this.#newSpilled(base.type);
    for (let count = 1; delta.at < delta.end; count++) {
      if (!delta.next()) result.appendBytes(rangeOf(window, delta.from, delta.at));
      else if (result.extents < this.#maxExtents) result.appendRange(base, delta.from, delta.length);
      else await this.#copyRange(result, base, delta.from, delta.length);

      if (unread > 0 && delta.end - delta.at < MAX_INSTRUCTION_LENGTH) {
        const kept = delta.end - delta.at;
        window.copyWithin(0, delta.at, delta.end);
        delta.at = 0;
        delta.end = Math.min(window.length, kept + unread);
        this.#inflater.read(window, kept, delta.end);
        unread -= delta.end - kept;
      }
      if (count % 1024 === 0) await this.#pacer.pause();
    }
    delta.finish();
    if (result.extents < this.#maxExtents) return result;
    // In one piece again, so that fragments do not add up along a chain.
    const whole = this.#newSpilled(base.type);
    await this.#copyRange(whole, result, 0, result.size);
    return whole;
  }

  async #copyRange(
    target: SpilledObject,
    source: SpilledObject,
    from: number,
    length: number,
  ): Promise<void> {
    for (let done = 0; done < length; done += WINDOW_BYTES) {
      target.appendBytes(this.window(source, from + done, Math.min(WINDOW_BYTES, length - done)));
      await this.#pacer.pause();
    }
  }

  #startInflating(entry: StoredEntry): void {
    this.#inflater.start(entry.fd, entry.dataOffset);
    if (entry.skip > 0) this.#inflater.read(new Uint8Array(entry.skip), 0, entry.skip);
  }

  #inflateBuffer(length: number): Uint8Array {
    if (length > this.#inflated.length) {
      free(this.#inflated.buffer);
      this.#inflated = Buffer.allocUnsafeSlow(2 * length);
    }
    return rangeOf(this.#inflated, 0, length);
  }

  #newSpilled(type: number): SpilledObject {
    this.#spillFile ??= new SpillFile(this.#spillFolder);
    return new SpilledObject(type, this.#spillFile);
  }

  #recall(key: number): LoadedObject | undefined {
    const spilled = this.#spilled.get(key);
    if (!spilled) return this.cache.get(key);
    this.#spilled.delete(key);
    this.#spilled.set(key, spilled);
    return spilled;
  }

  #remember(key: number, object: SpilledObject): SpilledObject {
    for (const [oldKey, old] of this.#spilled) {
      if (this.#extents <= this.#maxExtents) break;
      this.#spilled.delete(oldKey);
      this.#extents -= old.extents + SPILLED_OBJECT_EXTENTS;
    }
    this.#spilled.set(key, object);
    this.#extents += object.extents + SPILLED_OBJECT_EXTENTS;
    return object;
  }
}
