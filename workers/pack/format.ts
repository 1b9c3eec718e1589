import { AppError } from '../../schemas/errors.ts';
import type { ObjectTypeName, PackSetup } from './tasks.ts';

export const COMMIT = 1;
export const TREE = 2;
export const BLOB = 3;
export const OFS_DELTA = 6;
export const REF_DELTA = 7;

export const PACK_HEADER_LENGTH = 12;
/** Git cannot read a longer size back. */
const MAX_SIZE_LENGTH = 9;
export const MAX_ENTRY_HEADER_LENGTH = MAX_SIZE_LENGTH + 32;

const typeNames = ['commit', 'tree', 'blob', 'tag'] as const;

export const typeName = (type: number): ObjectTypeName => typeNames[type - 1]!;

/** Zero for an unknown name. */
export const typeNamed = (name: string): number => typeNames.findIndex((known) => known === name) + 1;

export const idLengthOf = (format: PackSetup['objectFormat']): number => (format === 'sha1' ? 20 : 32);

/** What is hashed ahead of an object's content to make its id. */
export const objectHeader = (type: number, size: number): string => `${typeName(type)} ${size}\0`;

export function corrupt(offset: number, reason: string): AppError {
  return new AppError('corrupt_input', `the pack is corrupt at offset ${offset}: ${reason}`);
}

/**
 * Reads a pack's header, and returns its object count; see gitformat-pack(5). Integers are big-endian.
 *
 *   offset  size  field
 *        0     4  "PACK"
 *        4     4  version: 2 or 3
 *        8     4  object count; the sender's claim, so never allocate by it
 */
export function parsePackHeader(bytes: Buffer): number {
  if (bytes.toString('latin1', 0, 4) !== 'PACK') throw corrupt(0, 'it does not start with "PACK"');
  const version = bytes.readUInt32BE(4);
  if (version !== 2 && version !== 3) throw corrupt(4, `version ${version} is unknown`);
  return bytes.readUInt32BE(8);
}

export interface EntryHeader {
  /** An object type or a kind of delta. */
  kind: number;
  /** Of the inflated data; for a delta, of its instructions. */
  size: number;
  /** Of the header. That of a REF_DELTA ends with the id of its base. */
  length: number;
  /** Of an OFS_DELTA's base. */
  baseOffset: number;
}

/**
 * Reads the header of the entry at `offset` in a pack, or returns undefined if `bytes` ends inside it.
 * The top bit of each byte says that another follows.
 *
 *   first byte   3 bits of kind, the lowest 4 bits of the size
 *   further      7 more bits of the size each
 *   OFS_DELTA    distance back to the base, highest 7 bits first; each continuation adds one
 *   REF_DELTA    id of the base
 */
export function parseEntryHeader(
  bytes: Uint8Array,
  start: number,
  end: number,
  offset: number,
  idLength: number,
): EntryHeader | undefined {
  let at = start;
  if (at >= end) return undefined;
  let byte = bytes[at++]!;
  const kind = (byte >> 4) & 7;
  if (kind === 0 || kind === 5) throw corrupt(offset, `object type ${kind} is unknown`);
  let size = byte & 15;
  for (let scale = 16; byte & 0x80; scale *= 128) {
    if (at - start === MAX_SIZE_LENGTH) throw corrupt(offset, 'the object size is too long');
    if (at >= end) return undefined;
    byte = bytes[at++]!;
    size += (byte & 0x7f) * scale;
  }

  let baseOffset = 0;
  if (kind === OFS_DELTA) {
    let distance = -1;
    do {
      if (at >= end) return undefined;
      byte = bytes[at++]!;
      distance = (distance + 1) * 128 + (byte & 0x7f);
      if (distance >= offset) throw corrupt(offset, 'the base of the delta lies before the pack');
    } while (byte & 0x80);
    baseOffset = offset - distance;
  } else if (kind === REF_DELTA) {
    at += idLength;
    if (at > end) return undefined;
  }
  return { kind, size, length: at - start, baseOffset };
}

export function encodeEntryHeader(type: number, size: number): Buffer {
  const bytes = [(type << 4) | (size % 16)];
  for (let rest = Math.floor(size / 16); rest > 0; rest = Math.floor(rest / 128)) {
    bytes[bytes.length - 1]! |= 0x80;
    bytes.push(rest % 128);
  }
  return Buffer.from(bytes);
}
