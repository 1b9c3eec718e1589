import { readSync } from 'node:fs';
import { type EntryHeader, idLengthOf, MAX_ENTRY_HEADER_LENGTH, parseEntryHeader } from './format.ts';
import type { EntrySource, StoredEntry } from './object-reader.ts';
import type { DeltaChains, PackSetup } from './tasks.ts';

/** Reads entry headers from pack files. */
export class HeaderReader {
  readonly #bytes = Buffer.allocUnsafe(MAX_ENTRY_HEADER_LENGTH);
  readonly #idLength: number;

  constructor(idLength: number) {
    this.#idLength = idLength;
  }

  header(fd: number, offset: number): EntryHeader {
    const length = readSync(fd, this.#bytes, 0, MAX_ENTRY_HEADER_LENGTH, offset);
    const header = parseEntryHeader(this.#bytes, 0, length, offset, this.#idLength);
    if (!header) throw new Error(`a stored pack ends inside the entry at offset ${offset}`);
    return header;
  }

  /** Of the REF_DELTA whose header was read last. */
  baseId(header: EntryHeader): Buffer {
    return this.#bytes.subarray(header.length - this.#idLength, header.length);
  }

  entry(fd: number, offset: number): StoredEntry {
    const { kind, size, length } = this.header(fd, offset);
    return { fd, offset, dataOffset: offset + length, kind, size, skip: 0 };
  }
}

/** In `DeltaChains.bases`, for an entry that is not a delta. */
export const NO_BASE = Infinity;

/** Turns an offset in the file of borrowed bases into a key, and back. */
export const borrowedKey = (offset: number): number => -1 - offset;

/** The entries of the pack that is arriving. */
export class IncomingEntries implements EntrySource {
  chains: DeltaChains;
  readonly #setup: PackSetup;
  readonly #headers: HeaderReader;

  constructor(setup: PackSetup, chains: DeltaChains) {
    this.chains = chains;
    this.#setup = setup;
    this.#headers = new HeaderReader(idLengthOf(setup.objectFormat));
  }

  entry(key: number): StoredEntry {
    if (key < 0) return this.#headers.entry(this.#setup.borrowedFd, borrowedKey(key));
    return this.#headers.entry(this.#setup.packFd, this.chains.offsets[key]!);
  }

  baseOf(key: number): number | undefined {
    const base = key < 0 ? NO_BASE : this.chains.bases[key]!;
    return base === NO_BASE ? undefined : base;
  }
}
