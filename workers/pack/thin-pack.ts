import { createHash } from 'node:crypto';
import { AppError } from '../../schemas/errors.ts';
import { MiB } from '../../schemas/units.ts';
import { readFully, writeFully } from './file-io.ts';
import type { IncomingPack } from './incoming-pack.ts';
import { borrowedKey, NO_BASE } from './pack-entries.ts';

/**
 * Appends the borrowed bases at `end`, where the checksum was, so that the pack stands alone.
 * Returns the new checksum, or undefined if nothing was missing.
 */
export async function completeThinPack(pack: IncomingPack, end: number): Promise<Buffer | undefined> {
  const { borrowed, entries, ids, pacer } = pack;
  if (!borrowed) return undefined;
  const { packFd, objectFormat } = pack.setup;
  const missing = [...borrowed.byRow].filter(([row]) => ids.entries[row] === 0);
  if (missing.length < borrowed.byRow.size) refuseLoops(pack);
  if (missing.length === 0) return undefined;

  let length = end;
  for (const [row, base] of missing) {
    const entry = entries.add(length, base.crc);
    entries.idRows[entry] = row;
    await borrowed.copyTo(base, packFd, length, pacer);
    length += base.length;
  }
  const count = Buffer.alloc(4);
  count.writeUInt32BE(entries.count);
  writeFully(packFd, 8, count);

  // The count is near the start, so the whole pack has to be hashed again.
  const hash = createHash(objectFormat);
  const buffer = Buffer.allocUnsafeSlow(Math.min(length, MiB));
  for (let at = 0; at < length; at += buffer.length) {
    const part = buffer.subarray(0, length - at);
    readFully(packFd, at, part);
    hash.update(part);
    await pacer.pause();
  }
  const checksum = hash.digest();
  writeFully(packFd, length, checksum);
  return checksum;
}

/**
 * A base that was borrowed may have turned up in the pack later, and then git will use that copy. It must
 * not itself be built from the deltas that need it.
 */
function refuseLoops({ borrowed, entries, ids }: IncomingPack): void {
  const sentCopies = new Map<number, number>();
  for (const [row, base] of borrowed?.byRow ?? []) {
    if (ids.entries[row] !== 0) sentCopies.set(borrowedKey(base.offset), ids.entries[row]! - 1);
  }
  /** For each entry, the start of the first walk that visited it, plus one. A walk that meets its own mark is a loop. */
  const walks = new Int32Array(entries.count);
  for (const start of sentCopies.values()) {
    let entry = start;
    if (walks[entry] !== 0) continue;
    while (entry !== NO_BASE && walks[entry] === 0) {
      walks[entry] = start + 1;
      const base = entries.bases[entry]!;
      entry = base < 0 ? (sentCopies.get(base) ?? NO_BASE) : base;
    }
    if (entry !== NO_BASE && walks[entry] === start + 1) {
      throw new AppError('corrupt_input', `object ${ids.hex(entries.idRows[entry]!)} is a delta on itself`);
    }
  }
}
