import { closeSync, constants, openSync, writeSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { KiB } from '../../../../schemas/units.ts';
import { forEachAtOnce } from '../../../base/system/all-done.ts';
import { giveWay, isSliceOver } from '../../../base/system/pace.ts';
import { writeAll } from '../../../base/system/files.ts';
import { isContentOf, type Objects, PART_BYTES, PARTS_AT_ONCE } from '../objects/objects.ts';
import type { Content } from './manifest.ts';

/** Smaller writes stay on this thread, where they cost less than the trip. */
const SMALL_BYTES = 64 * KiB;
const CREATE = constants.O_WRONLY | constants.O_CREAT;

/** A file to fetch. */
export interface Wanted {
  content: Content;
  /** The bytes from here on go into the draft. */
  from: number;
  draft: string;
  /** The path of another version, which may have some of the same parts. */
  similar?: Buffer | undefined;
}

interface Piece {
  wanted: Wanted;
  /** In the file. */
  position: number;
  /** In the object. */
  offset: number;
  length: number;
}

async function writeAt(path: string, bytes: Uint8Array, position: number): Promise<void> {
  if (bytes.length > SMALL_BYTES) {
    const file = await open(path, CREATE, 0o600);
    try {
      await writeAll(file, bytes, position);
    } finally {
      await file.close();
    }
    return;
  }
  if (isSliceOver()) await giveWay();
  const descriptor = openSync(path, CREATE, 0o600);
  try {
    for (let at = 0; at < bytes.length;)
      at += writeSync(descriptor, bytes, at, bytes.length - at, position + at);
  } finally {
    closeSync(descriptor);
  }
}

/** The object, if the file's other version has it in the same place. */
async function findLocally(
  key: string,
  { wanted, position, offset, length }: Piece,
): Promise<Buffer | undefined> {
  if (!wanted.similar || offset > 0 || length < PART_BYTES / 8) return undefined;
  const file = await open(wanted.similar);
  const { buffer } = await file.read(Buffer.alloc(length), 0, length, position).finally(() => file.close());
  return (await isContentOf(key, buffer)) ? buffer : undefined;
}

/** Writes the drafts. Each object is read once, however many files it holds. */
export async function download(objects: Objects, files: Wanted[], signal: AbortSignal): Promise<void> {
  const byObject = new Map<string, Piece[]>();
  for (const wanted of files) {
    const { content, from, draft } = wanted;
    if (content.inline || from === content.size)
      await writeAt(draft, content.inline?.subarray(from) ?? Buffer.of(), 0);
    let position = 0;
    for (const [key, offset, length] of content.extents) {
      const skipped = Math.max(0, from - position);
      const piece = {
        wanted,
        position: position + skipped,
        offset: offset + skipped,
        length: length - skipped,
      };
      position += length;
      if (skipped >= length) continue;
      if (byObject.has(key)) byObject.get(key)!.push(piece);
      else byObject.set(key, [piece]);
    }
  }
  await forEachAtOnce(byObject, PARTS_AT_ONCE, async ([key, pieces]) => {
    signal.throwIfAborted();
    const bytes = (await findLocally(key, pieces[0]!)) ?? (await objects.read(key));
    for (const { wanted, position, offset, length } of pieces)
      await writeAt(wanted.draft, bytes.subarray(offset, offset + length), position - wanted.from);
  });
}
