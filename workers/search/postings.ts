// Which documents hold each run of one, two or three bytes. Runs are hashed into 2^bits lists, which form a
// table. A list is a bitmap if that is no longer than its other form: gaps between documents, as varints.
import { isEmpty, keepOnly, noBits, setBit } from './bits.ts';
import type { Draft, PagedFile } from './paged-file.ts';

export interface Postings {
  table: number;
  bits: number;
}

const [FEWEST_BITS, MOST_BITS] = [8, 18];
const BYTES_PER_LIST = 64;

const listOf = (gram: number, bits: number): number => Math.imul(gram, 0x9e3779b1) >>> (32 - bits);
const varintLength = (gap: number): number => (gap < 0x80 ? 1 : gap < 0x4000 ? 2 : 3);

export function writePostings(draft: Draft, texts: Buffer[]): Postings {
  const size = texts.reduce((sum, { length }) => sum + length, 0);
  const bits = Math.min(Math.max(Math.ceil(Math.log2(size / BYTES_PER_LIST)), FEWEST_BITS), MOST_BITS);
  const lengths = new Uint32Array(1 << bits);
  const listsByDocument = gather(texts, bits, lengths);

  const bitmapLength = noBits(texts.length).length;
  const ends = new Uint32Array(lengths.length);
  let total = 0;
  for (let list = 0; list < lengths.length; list++) {
    ends[list] = total;
    total += lengths[list] = Math.min(lengths[list]!, bitmapLength);
  }
  const data = Buffer.alloc(total);
  const latest = new Int32Array(lengths.length).fill(-1);
  for (const [document, lists] of listsByDocument.entries())
    for (let at = 0; at < lists.length; at++) {
      const list = lists[at]!;
      if (lengths[list] === bitmapLength) {
        data[ends[list]! + (document >> 3)]! |= 1 << (document & 7);
        continue;
      }
      let gap = document - latest[list]!;
      for (; gap >= 0x80; gap >>= 7) data[ends[list]!++] = gap | 0x80;
      data[ends[list]!++] = gap;
      latest[list] = document;
    }
  return { table: draft.addTable(lengths, [data]), bits };
}

/** The lists that each document is in. Adds to `lengths` what each list takes as varints. */
function gather(texts: Buffer[], bits: number, lengths: Uint32Array): Uint32Array[] {
  const latest = new Int32Array(lengths.length).fill(-1);
  const found = new Uint32Array(lengths.length);
  return texts.map((text, document) => {
    let count = 0;
    for (let at = 0, run = 0; at < text.length; at++) {
      run = (run << 8) | text[at]!;
      for (let mask = 0xffffff; mask !== 0; mask >>= 8) {
        const list = listOf(run & mask, bits);
        if (latest[list] === document) continue;
        lengths[list]! += varintLength(document - latest[list]!);
        latest[list] = document;
        found[count++] = list;
      }
    }
    return found.slice(0, count);
  });
}

/** Clears in the bitmap `documents` those that cannot hold `wanted`. */
export function narrowByPostings(
  file: PagedFile,
  { table, bits }: Postings,
  wanted: Buffer,
  documents: Buffer,
): void {
  const width = Math.min(wanted.length, 3);
  for (let at = 0; at + width <= wanted.length && !isEmpty(documents); at++) {
    const list = file.entry(table, listOf(wanted.readUIntBE(at, width), bits));
    keepOnly(documents, list.length === documents.length ? list : toBitmap(list, documents.length));
  }
}

function toBitmap(gaps: Buffer, length: number): Buffer {
  const bitmap = Buffer.alloc(length);
  for (let at = 0, document = -1, shift = 0; at < gaps.length; at++) {
    document += (gaps[at]! & 0x7f) << shift;
    shift = gaps[at]! & 0x80 ? shift + 7 : 0;
    if (shift === 0) setBit(bitmap, document);
  }
  return bitmap;
}
