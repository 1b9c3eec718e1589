// Runs of three bytes cannot tell a rare phrase from its common words, so each document also has a Bloom
// filter of its runs of six and of twelve. A filter has 2^rank bits, at least three for each byte of text.
// Filters of one rank form a matrix with a column for each document, so that one read answers for all.
import { clearBit, hasBit, noBits, setBit } from './bits.ts';
import type { Draft, PagedFile } from './paged-file.ts';

export interface Signatures {
  /** The offset of the ranks: a byte for each document. */
  ranks: number;
  /** The offset of a table with a matrix for each rank. */
  matrices: number;
}

const RUN = 6;
const [LOWEST_RANK, HIGHEST_RANK] = [5, 22];
/** More would cost reads and rule out little. */
const MOST_PROBES = 64;

const mix = (one: number, other: number): number => {
  const mixed = Math.imul(one, 0x85ebca6b) ^ Math.imul(other, 0xc2b2ae35);
  return Math.imul(mixed ^ (mixed >>> 15), 0x9e3779b1);
};

/** Of each short run, and then of each long one, at the start of `room`. A long run is two short ones. */
function hashesOf(text: Buffer, room = new Int32Array(2 * text.length)): Int32Array {
  const shortRuns = Math.max(text.length - RUN + 1, 0);
  const hashes = room.subarray(0, shortRuns + Math.max(shortRuns - RUN, 0));
  for (let at = 0; at < shortRuns; at++) {
    const first = text[at]! | (text[at + 1]! << 8) | (text[at + 2]! << 16);
    hashes[at] = mix(first, text[at + 3]! | (text[at + 4]! << 8) | (text[at + 5]! << 16));
    if (at >= RUN) hashes[shortRuns + at - RUN] = mix(hashes[at - RUN]!, hashes[at]!);
  }
  return hashes;
}

const rankOf = ({ length }: Buffer): number =>
  Math.min(Math.max(Math.ceil(Math.log2(3 * length)), LOWEST_RANK), HIGHEST_RANK);

/** The documents of each rank, in the order of their columns. */
function columnsOf(ranks: Uint8Array): number[][] {
  const columns = Array.from({ length: HIGHEST_RANK + 1 }, (): number[] => []);
  for (let document = 0; document < ranks.length; document++) columns[ranks[document]!]!.push(document);
  return columns;
}

export function writeSignatures(draft: Draft, texts: Buffer[]): Signatures {
  const ranks = Uint8Array.from(texts, rankOf);
  // An array for each text would be garbage of eight times their size, whose memory malloc then keeps.
  const room = new Int32Array(2 * texts.reduce((most, { length }) => Math.max(most, length), 0));
  const matrices = columnsOf(ranks).map((documents, rank) => {
    const matrix = noBits(documents.length << rank);
    for (const [column, document] of documents.entries()) {
      const hashes = hashesOf(texts[document]!, room);
      for (let at = 0; at < hashes.length; at++)
        setBit(matrix, (hashes[at]! >>> (32 - rank)) * documents.length + column);
    }
    return matrix;
  });
  return { ranks: draft.add(ranks), matrices: draft.addEntries(matrices) };
}

/** Clears in the bitmap `documents` most of those that do not hold `wanted`. The segment has `count` documents. */
export function narrowBySignatures(
  file: PagedFile,
  { ranks, matrices }: Signatures,
  count: number,
  wanted: Buffer,
  documents: Buffer,
): void {
  const hashes = hashesOf(wanted);
  if (hashes.length === 0) return;
  const stride = Math.ceil(hashes.length / MOST_PROBES);
  for (const [rank, members] of columnsOf(file.read(ranks, count)).entries()) {
    const left: number[] = [];
    for (let column = 0; column < members.length; column++)
      if (hasBit(documents, members[column]!)) left.push(column);
    for (let at = hashes.length - 1; at >= 0 && left.length > 0; at -= stride) {
      const start = (hashes[at]! >>> (32 - rank)) * members.length;
      const skew = start & 7;
      const row = file.read(file.locate(matrices, rank)[0] + (start >> 3), (skew + members.length + 7) >> 3);
      let kept = 0;
      for (const column of left) {
        if (hasBit(row, skew + column)) left[kept++] = column;
        else clearBit(documents, members[column]!);
      }
      left.length = kept;
    }
  }
}
