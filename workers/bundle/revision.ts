import { createHash } from 'node:crypto';
import { corrupt, type Parser, type Parsing } from './parser.ts';
import { LARGEST_KEPT_TEXT } from './text-cache.ts';

const HUNK_HEADER = 12;
const TOMBSTONE = Buffer.from('\x01\ncensored:');

/** A revision's text as it streams by. Its node is the SHA-1 of its sorted parents and that text. */
export class RevisionText {
  size = 0;
  readonly #hash = createHash('sha1');
  #pieces: Buffer[] | undefined = [];
  #start: Buffer = Buffer.alloc(0);

  constructor(parents: Buffer[]) {
    for (const parent of parents.toSorted((a, b) => a.compare(b))) this.#hash.update(parent);
  }

  append(piece: Buffer): void {
    this.#hash.update(piece);
    if (this.size < TOMBSTONE.length) {
      this.#start = Buffer.concat([this.#start, piece.subarray(0, TOMBSTONE.length - this.size)]);
    }
    this.size += piece.length;
    if (this.size > LARGEST_KEPT_TEXT) this.#pieces = undefined;
    if (piece.length > 0) this.#pieces?.push(piece);
  }

  /** `hg censor` replaces a text and keeps its node. */
  get isCensored(): boolean {
    return this.#start.equals(TOMBSTONE);
  }

  node(): string {
    return this.#hash.digest('hex');
  }

  /** Undefined if it was too large to keep. */
  whole(): Buffer | undefined {
    return this.#pieces && Buffer.concat(this.#pieces);
  }
}

/**
 * Reads a delta of `length` bytes and, if `base` is known, appends the result to `text`. A delta is a
 * series of hunks in rising order: int32 start and end of the range to replace, int32 size, new bytes.
 */
export function* applyDelta(
  input: Parser,
  length: number,
  base: Buffer | undefined,
  text: RevisionText,
): Parsing {
  const sink = base ? (piece: Buffer): void => text.append(piece) : (): void => {};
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
    if (base) text.append(base.subarray(copied, start));
    yield* input.stream(size, sink);
    copied = end;
  }
  if (base) text.append(base.subarray(copied));
}
