import { corrupt } from './format.ts';

/** An insert: its opcode and 127 bytes. */
export const MAX_INSTRUCTION_LENGTH = 128;
/** Git refuses a shorter delta. */
const MIN_DELTA_LENGTH = 4;
const MAX_SIZE_SCALE = 128 ** 9;

/**
 * Walks a delta and checks every bound; see gitformat-pack(5).
 *
 *   header     size of the base, then of the result: 7 bits a byte, lowest first
 *   1xxxxxxx   copy from the base; the bits say which of 4 offset and 3 length bytes follow
 *   0nnnnnnn   insert the n bytes that follow; n is not 0
 */
export class DeltaCursor {
  bytes: Uint8Array;
  at: number;
  end: number;
  readonly baseSize: number;
  readonly resultSize: number;
  /** The last instruction's source: in the base for a copy, in `bytes` for an insert. */
  from = 0;
  length = 0;
  #produced = 0;
  readonly #packOffset: number;

  constructor(bytes: Uint8Array, start: number, end: number, packOffset: number) {
    this.bytes = bytes;
    this.at = start;
    this.end = end;
    this.#packOffset = packOffset;
    if (end - start < MIN_DELTA_LENGTH) throw this.#corrupt('is cut short');
    this.baseSize = this.#size();
    this.resultSize = this.#size();
  }

  expectBase(size: number): void {
    if (size !== this.baseSize) throw this.#corrupt(`expects a base of ${this.baseSize} bytes, not ${size}`);
  }

  /** Reads an instruction, and tells whether it is a copy. */
  next(): boolean {
    const { bytes } = this;
    let { at } = this;
    const opcode = bytes[at++]!;
    let from = 0;
    let length = 0;
    if (opcode & 0x80) {
      if (opcode & 0x01) from = bytes[at++]!;
      if (opcode & 0x02) from |= bytes[at++]! << 8;
      if (opcode & 0x04) from |= bytes[at++]! << 16;
      if (opcode & 0x08) from += bytes[at++]! * 0x1000000;
      if (opcode & 0x10) length = bytes[at++]!;
      if (opcode & 0x20) length |= bytes[at++]! << 8;
      if (opcode & 0x40) length |= bytes[at++]! << 16;
      length ||= 0x10000;
      if (at <= this.end && from + length > this.baseSize) throw this.#corrupt('copies from beyond its base');
    } else {
      if (opcode === 0) throw this.#corrupt('has the reserved opcode 0');
      from = at;
      length = opcode;
      at += length;
    }
    if (at > this.end) throw this.#corrupt('is cut short');
    this.#produced += length;
    if (this.#produced > this.resultSize) throw this.#corrupt('makes more bytes than it declares');
    this.at = at;
    this.from = from;
    this.length = length;
    return opcode >= 0x80;
  }

  finish(): void {
    if (this.#produced !== this.resultSize) throw this.#corrupt('makes fewer bytes than it declares');
  }

  #size(): number {
    let size = 0;
    for (let scale = 1; scale <= MAX_SIZE_SCALE && this.at < this.end; scale *= 128) {
      const byte = this.bytes[this.at++]!;
      size += (byte & 0x7f) * scale;
      if (byte < 0x80) return size;
    }
    throw this.#corrupt('has a bad header');
  }

  #corrupt(reason: string): Error {
    return corrupt(this.#packOffset, `the delta ${reason}`);
  }
}

/** Calling `copyWithin` costs about as much as copying this many bytes by words. Most instructions are shorter. */
const SHORT_COPY = 160;

/**
 * Applies a delta whose instructions, base and result all lie in `delta.bytes`, of which `view` is a view. If `copies` is given,
 * it receives three numbers for each copy: where in the result, where in the base, and how long.
 */
export function applyDelta(
  delta: DeltaCursor,
  view: DataView,
  baseStart: number,
  resultStart: number,
  copies?: number[],
): void {
  const { bytes } = delta;
  let to = resultStart;
  while (delta.at < delta.end) {
    const isCopy = delta.next();
    const { length } = delta;
    const from = isCopy ? baseStart + delta.from : delta.from;
    if (isCopy) copies?.push(to - resultStart, delta.from, length);
    if (length > SHORT_COPY) {
      bytes.copyWithin(to, from, from + length);
    } else if (length >= 4) {
      // The last word overlaps the one before it.
      for (let i = 0; i < length - 4; i += 4) view.setInt32(to + i, view.getInt32(from + i, true), true);
      view.setInt32(to + length - 4, view.getInt32(from + length - 4, true), true);
    } else {
      for (let i = 0; i < length; i++) bytes[to + i] = bytes[from + i]!;
    }
    to += length;
  }
  delta.finish();
}
