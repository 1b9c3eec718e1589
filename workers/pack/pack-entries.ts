import { readSync } from 'node:fs';
import { readFully, writeFully } from './file-io.ts';
import {
  type EntryHeader,
  idLengthOf,
  MAX_ENTRY_HEADER_LENGTH,
  OFS_DELTA,
  parseEntryHeader,
  REF_DELTA,
} from './format.ts';
import type { EntrySource, StoredEntry } from './object-reader.ts';
import type { PackSetup } from './tasks.ts';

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

/** In place of a base's key, for an entry that is not a delta. */
export const NO_KEY = 0;

/** Turns an offset in the file of borrowed bases into a key, and back. */
export const borrowedKey = (offset: number): number => -1 - offset;

/*
 * The base of a REF_DELTA is known only to the intake, which notes its key in a sparse file for the other threads.
 * An entry that names an id is longer than 24 bytes, so each has a place of its own there.
 */
const refBase = Buffer.alloc(8);
const placeOfRefBase = (offset: number): number => Math.floor(offset / 24) * refBase.length;

export function writeRefBase({ refBasesFd }: PackSetup, offset: number, baseKey: number): void {
  refBase.writeDoubleLE(baseKey);
  writeFully(refBasesFd, placeOfRefBase(offset), refBase);
}

/** The entries of the pack that is arriving. The key of each is its offset; those of borrowed bases are negative. */
export class IncomingEntries implements EntrySource {
  readonly #setup: PackSetup;
  readonly #headers: HeaderReader;

  constructor(setup: PackSetup) {
    this.#setup = setup;
    this.#headers = new HeaderReader(idLengthOf(setup.objectFormat));
  }

  entry(key: number): StoredEntry {
    if (key < 0) return this.#headers.entry(this.#setup.borrowedFd, borrowedKey(key));
    return this.#headers.entry(this.#setup.packFd, key);
  }

  baseOf(key: number): number | undefined {
    if (key < 0) return undefined;
    const { kind, baseOffset } = this.#headers.header(this.#setup.packFd, key);
    if (kind !== REF_DELTA) return kind === OFS_DELTA ? baseOffset : undefined;
    readFully(this.#setup.refBasesFd, placeOfRefBase(key), refBase);
    return refBase.readDoubleLE();
  }
}
