import { createHash, hash } from 'node:crypto';
import { corrupt, type Parser, type Parsing } from './parser.ts';
import type { TextCache } from './text-cache.ts';

export const HUNK_HEADER = 12;
const PARENTS_SIZE = 40;
const TOMBSTONE = Buffer.from('\x01\ncensored:');

/** A revision's text as it streams by. Its node is the SHA-1 of its sorted parents and that text. */
export interface RevisionText {
  readonly size: number;
  append(piece: Buffer): void;
  node(): string;
  /** All of it, or at least the length of a tombstone. */
  start(): Buffer;
  /** Offers it as a base for later deltas. */
  keep(node: string): void;
}

class CachedText implements RevisionText {
  size = 0;
  readonly #room: Buffer;
  readonly #cache: TextCache;

  constructor(parents: Buffer, room: Buffer, cache: TextCache) {
    room.set(parents);
    this.#room = room;
    this.#cache = cache;
  }

  append(piece: Buffer): void {
    this.#room.set(piece, PARENTS_SIZE + this.size);
    this.size += piece.length;
  }

  node(): string {
    return hash('sha1', this.#room.subarray(0, PARENTS_SIZE + this.size));
  }

  start(): Buffer {
    return this.#room.subarray(PARENTS_SIZE, PARENTS_SIZE + this.size);
  }

  keep(node: string): void {
    this.#cache.keep(node, this.start());
  }
}

class StreamedText implements RevisionText {
  size = 0;
  readonly #hash = createHash('sha1');
  #start: Buffer = Buffer.alloc(0);

  constructor(parents: Buffer) {
    this.#hash.update(parents);
  }

  append(piece: Buffer): void {
    this.#hash.update(piece);
    if (this.size < TOMBSTONE.length) {
      this.#start = Buffer.concat([this.#start, piece.subarray(0, TOMBSTONE.length - this.size)]);
    }
    this.size += piece.length;
  }

  node(): string {
    return this.#hash.digest('hex');
  }

  start(): Buffer {
    return this.#start;
  }

  keep(): void {}
}

/** For the result of a delta of `deltaSize` bytes. `parents` holds both nodes. */
export function startText(parents: Buffer, base: Buffer, deltaSize: number, cache: TextCache): RevisionText {
  const isSorted = parents.compare(parents, 20, 40, 0, 20) <= 0;
  const sorted = isSorted ? parents : Buffer.concat([parents.subarray(20), parents.subarray(0, 20)]);
  const room = cache.roomFor(PARENTS_SIZE + base.length + deltaSize, base);
  return room ? new CachedText(sorted, room, cache) : new StreamedText(sorted);
}

/** `hg censor` replaces a text and keeps its node. */
export function startsLikeTombstone(text: Buffer): boolean {
  return text.subarray(0, TOMBSTONE.length).equals(TOMBSTONE);
}

/**
 * Reads a delta of `length` bytes into `copy` and, if `base` is known, appends the result to `text`.
 * A delta is a series of hunks in rising order: int32 start and end of the range to replace, int32 size, new bytes.
 */
export function* applyDelta(
  input: Parser,
  length: number,
  base: Buffer | undefined,
  text: RevisionText | undefined,
  copy: (piece: Buffer) => void,
): Parsing {
  const sink = (piece: Buffer): void => text?.append(piece);
  const insert = (piece: Buffer): void => {
    sink(piece);
    copy(piece);
  };
  let copied = 0;
  for (let left = length; left > 0;) {
    if (left < HUNK_HEADER) throw corrupt('a delta ends inside a hunk');
    const header = yield* input.take(HUNK_HEADER);
    const start = header.readInt32BE(0);
    const end = header.readInt32BE(4);
    const size = header.readInt32BE(8);
    left -= HUNK_HEADER + size;
    if (size < 0 || left < 0) throw corrupt('a delta ends inside a hunk');
    if (start < copied || end < start || (base && end > base.length)) {
      throw corrupt('a delta does not fit its base');
    }
    if (base && start > copied) sink(base.subarray(copied, start));
    copy(header);
    yield* input.stream(size, insert);
    copied = end;
  }
  if (base) sink(base.subarray(copied));
}
