import { createHash, type Hash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { checkPushLimit } from '../../schemas/settings/push-limits.ts';
import { free } from '../buffers/free.ts';
import { MAX_INLINE_BYTES } from './batch.ts';
import { DeltaCursor } from './delta.ts';
import {
  BLOB,
  corrupt,
  type EntryHeader,
  idLengthOf,
  MAX_ENTRY_HEADER_LENGTH,
  objectHeader,
  OFS_DELTA,
  PACK_HEADER_LENGTH,
  parseEntryHeader,
  parsePackHeader,
  REF_DELTA,
} from './format.ts';
import { rangeOf } from './memory.ts';
import type { PackSetup } from './tasks.ts';
import { ZlibStream } from './zlib-stream.ts';

/** zlib takes its fast path only while it has this much room to spare. */
const INFLATE_SLACK = 512;
/** Holds the two sizes with which a delta starts. */
const DELTA_HEADER_ROOM = 32;

/** It and its bytes are valid only during the call that hands it over. */
export interface ScannedEntry {
  offset: number;
  header: EntryHeader;
  crc: number;
  /** Of the object, once any delta is applied. */
  objectSize: number;
  /** Of a REF_DELTA. */
  baseId: Uint8Array;
  /** The inflated data, if it is small enough to pass on. */
  data: Uint8Array | undefined;
  /** Of a larger blob, which is hashed here so that it is inflated only once. */
  id: Buffer | undefined;
}

/**
 * Splits a pack into entries as its bytes arrive, and verifies its checksum. An entry does not say how
 * long it is, so this takes inflating each one, and cannot be shared between threads.
 */
export class PackScanner {
  state: 'pack-header' | 'entry-header' | 'data' | 'trailer' | 'done' = 'pack-header';
  total = 0;
  scanned = 0;
  /** Bytes taken so far. */
  position = 0;
  checksum = Buffer.alloc(0);

  readonly #setup: PackSetup;
  readonly #idLength: number;
  readonly #onEntry: (entry: ScannedEntry) => boolean;
  readonly #packHash: Hash;
  readonly #zlib = new ZlibStream('inflate');
  #output = Buffer.alloc(0);
  /** Headers and the trailer gather here, since a chunk may end inside one. */
  readonly #gathered = Buffer.alloc(MAX_ENTRY_HEADER_LENGTH);
  #gatheredLength = 0;
  #expanded = 0;
  #paused = false;

  #entry: ScannedEntry | undefined;
  #inflated = 0;
  #outputLength = 0;
  /** The start of the entry's data is no longer in `#output`. */
  #isDrained = false;
  #blobHash: Hash | undefined;

  /** `onEntry` returns whether to go on. */
  constructor(setup: PackSetup, onEntry: (entry: ScannedEntry) => boolean) {
    this.#setup = setup;
    this.#idLength = idLengthOf(setup.objectFormat);
    this.#onEntry = onEntry;
    this.#packHash = createHash(setup.objectFormat);
  }

  /** Returns how many bytes it took: all, unless `onEntry` asked for a pause. */
  scan(bytes: Uint8Array): number {
    let at = 0;
    this.#paused = false;
    while (at < bytes.length && !this.#paused && this.state !== 'trailer' && this.state !== 'done') {
      if (this.state === 'data') at = this.#readData(bytes, at);
      else if (this.state === 'entry-header') at = this.#readEntryHeader(bytes, at);
      else at = this.#readPackHeader(bytes, at);
    }
    if (at > 0) this.#packHash.update(rangeOf(bytes, 0, at));
    if (this.state === 'trailer') at = this.#readTrailer(bytes, at);
    this.position += at;
    if (this.state === 'done' && at < bytes.length) throw corrupt(this.position, 'data follows the checksum');
    return at;
  }

  resume(): void {
    const kept = this.#output;
    this.#output = Buffer.allocUnsafeSlow(MAX_INLINE_BYTES + INFLATE_SLACK);
    this.#output.set(kept);
  }

  /** Frees the buffer. A resolver then reads the entry that is half through from the pack. */
  suspend(): void {
    if (this.#outputLength >= DELTA_HEADER_ROOM) this.#drainOutput(this.#entry!);
    const { buffer } = this.#output;
    this.#output = Buffer.alloc(this.#outputLength, this.#output);
    free(buffer);
  }

  close(): void {
    this.#zlib.close();
    free(this.#output.buffer);
  }

  #gather(bytes: Uint8Array, start: number, wanted: number): number {
    const end = Math.min(bytes.length, start + wanted - this.#gatheredLength);
    for (let at = start; at < end; at++) this.#gathered[this.#gatheredLength++] = bytes[at]!;
    return end;
  }

  #expectNext(): void {
    this.#gatheredLength = 0;
    this.state = this.scanned < this.total ? 'entry-header' : 'trailer';
  }

  #readPackHeader(bytes: Uint8Array, start: number): number {
    const end = this.#gather(bytes, start, PACK_HEADER_LENGTH);
    if (this.#gatheredLength < PACK_HEADER_LENGTH) return end;
    this.total = parsePackHeader(this.#gathered);
    checkPushLimit(this.#setup.limits, 'max_push_objects', this.total);
    this.#expectNext();
    return end;
  }

  #readEntryHeader(bytes: Uint8Array, start: number): number {
    const gathered = this.#gathered;
    const earlier = this.#gatheredLength;
    const offset = this.position + start - earlier;
    const end = this.#gather(bytes, start, MAX_ENTRY_HEADER_LENGTH);
    const header = parseEntryHeader(gathered, 0, this.#gatheredLength, offset, this.#idLength);
    if (!header) return end;

    const { kind, size, length } = header;
    this.#expand(size);
    const baseId = kind === REF_DELTA ? rangeOf(gathered, length - this.#idLength, length) : gathered;
    const crc = crc32(rangeOf(gathered, 0, length));
    this.#entry = { offset, header, crc, objectSize: size, baseId, data: undefined, id: undefined };
    this.#blobHash =
      kind === BLOB && size > MAX_INLINE_BYTES
        ? createHash(this.#setup.objectFormat).update(objectHeader(BLOB, size))
        : undefined;
    this.#inflated = this.#outputLength = 0;
    this.#isDrained = false;
    this.#zlib.reset();
    this.state = 'data';
    return start + length - earlier;
  }

  #readData(bytes: Uint8Array, start: number): number {
    const entry = this.#entry!;
    const { size } = entry.header;
    const zlib = this.#zlib;
    const output = this.#output;
    const failure = zlib.run(bytes, start, bytes.length, output, this.#outputLength, output.length);
    if (failure) throw corrupt(entry.offset, `the object does not inflate (${failure})`);
    const end = start + zlib.consumed;
    entry.crc = crc32(rangeOf(bytes, start, end), entry.crc);
    this.#inflated += zlib.produced;
    this.#outputLength += zlib.produced;
    if (this.#inflated > size) throw corrupt(entry.offset, `the object is longer than its ${size} bytes`);

    if (this.#outputLength === output.length) {
      this.#drainOutput(entry);
    } else if (end < bytes.length) {
      if (this.#inflated < size) throw corrupt(entry.offset, `the object is shorter than its ${size} bytes`);
      if (size <= MAX_INLINE_BYTES && !this.#isDrained) entry.data = rangeOf(output, 0, size);
      this.#drainOutput(entry);
      entry.id = this.#blobHash?.digest();
      this.scanned++;
      this.#paused = !this.#onEntry(entry);
      this.#expectNext();
    }
    return end;
  }

  #drainOutput(entry: ScannedEntry): void {
    const length = this.#outputLength;
    if (entry.header.kind >= OFS_DELTA && !this.#isDrained) {
      entry.objectSize = new DeltaCursor(this.#output, 0, length, entry.offset).resultSize;
      this.#expand(Math.max(0, entry.objectSize - entry.header.size));
    }
    this.#blobHash?.update(rangeOf(this.#output, 0, length));
    this.#outputLength = 0;
    this.#isDrained = true;
  }

  /** Counts declared sizes, so that a bomb is refused before any of it is built. */
  #expand(bytes: number): void {
    this.#expanded += bytes;
    checkPushLimit(this.#setup.limits, 'max_push_expanded_size', this.#expanded);
  }

  #readTrailer(bytes: Uint8Array, start: number): number {
    const end = this.#gather(bytes, start, this.#idLength);
    if (this.#gatheredLength < this.#idLength) return end;
    this.checksum = this.#packHash.digest();
    if (!this.checksum.equals(this.#gathered.subarray(0, this.#idLength))) {
      throw corrupt(this.position + end - this.#idLength, 'the checksum does not match');
    }
    this.state = 'done';
    return end;
  }
}
