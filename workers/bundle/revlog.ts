/*
 * Builds a revlog of version 1 with general deltas; see `hg help internals.revlogs`. An entry of its index is:
 *
 *   offset  size  field
 *        0     6  where its chunk starts in the data
 *        6     2  flags
 *        8     4  length of the chunk
 *       12     4  length of the text
 *       16     4  the revision that the chunk is a delta against, or its own for a whole text
 *       20     4  its changeset's number, which only Mercurial knows
 *       24   4+4  its parents, or -1
 *       32    32  its node, padded with zeros
 */
const ENTRY_BYTES = 64;
export const NO_REVISION = -1;
const NULL_NODE = '\0'.repeat(20);
/** Mercurial's own bounds on the work of reading a revision. */
const LONGEST_CHAIN = 1000;
const CHAIN_BYTES_PER_TEXT_BYTE = 2;
/** Bounds the memory for one revlog. Further revisions go to the spool, for Mercurial to append. */
const MOST_REVISIONS = 50_000;

/** A revision's place in the history of its file. */
export interface Lineage {
  /** Of the revision, as in a changegroup of version 02. */
  header: Buffer;
  parents: [number, number];
  base: number;
}

export class Revlog {
  /** Each is an entry, then the node of its changeset. */
  readonly records: Buffer[] = [];
  dataBytes = 0;
  readonly #numbers = new Map([[NULL_NODE, NO_REVISION]]);
  readonly #chains: { length: number; bytes: number }[] = [];

  /** Undefined if the revision cannot go in, mostly because it builds on one that is not here. */
  locate(header: Buffer): Lineage | undefined {
    const [own, first, second, base] = [0, 20, 40, 60].map((at) =>
      this.#numbers.get(header.toString('latin1', at, at + 20)),
    );
    if (first === undefined || second === undefined || base === undefined) return undefined;
    if (own !== undefined || this.records.length === MOST_REVISIONS) return undefined;
    return { header, parents: [first, second], base };
  }

  /** Whether a delta on `base` leaves the revision cheap to read. */
  takesDelta(base: number, chunkBytes: number, textBytes: number): boolean {
    const chain = this.#chains[base];
    if (!chain || chain.length >= LONGEST_CHAIN || chain.bytes === 0) return false;
    return chain.bytes + chunkBytes < CHAIN_BYTES_PER_TEXT_BYTE * textBytes;
  }

  /** The base of a whole text is NO_REVISION. The caller stores the chunk. */
  add({ header, parents, base }: Lineage, chunkBytes: number, textBytes: number): void {
    const number = this.records.length;
    const record = Buffer.allocUnsafe(ENTRY_BYTES + 20).fill(0);
    record.writeUIntBE(this.dataBytes, 0, 6);
    record.writeInt32BE(chunkBytes, 8);
    record.writeInt32BE(textBytes, 12);
    record.writeInt32BE(base === NO_REVISION ? number : base, 16);
    record.writeInt32BE(parents[0], 24);
    record.writeInt32BE(parents[1], 28);
    header.copy(record, 32, 0, 20);
    header.copy(record, ENTRY_BYTES, 80, 100);
    this.records.push(record);
    this.dataBytes += chunkBytes;
    this.#numbers.set(header.toString('latin1', 0, 20), number);
    const { length = 0, bytes = 0 } = this.#chains[base] ?? {};
    this.#chains.push({ length: length + 1, bytes: bytes + chunkBytes });
  }
}
