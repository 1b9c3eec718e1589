import { AppError } from '../../schemas/errors.ts';
import { NO_BASE } from './entry-table.ts';
import { appendChecksum, writeFully } from './file-io.ts';
import type { IncomingPack } from './incoming-pack.ts';
import { Int32Column, PagedTable } from './paged-table.ts';

/**
 * Appends the borrowed bases at `end`, where the checksum was, so that the pack stands alone.
 * Returns the new checksum, or undefined if nothing was missing.
 */
export async function completeThinPack(pack: IncomingPack, end: number): Promise<Buffer | undefined> {
  const { borrowed, entries, pacer } = pack;
  const { packFd, objectFormat } = pack.setup;
  await refuseLoops(pack);

  let length = end;
  for (let base = 0; base < borrowed.count; base++) {
    if (sentCopyOf(pack, base) !== NO_BASE) continue;
    entries.idRows.set(entries.add(length, borrowed.crcs.get(base)), borrowed.idRows.get(base));
    length += await borrowed.copyTo(base, packFd, length, pacer);
  }
  if (length === end) return undefined;

  const count = Buffer.alloc(4);
  count.writeUInt32BE(entries.count);
  writeFully(packFd, 8, count);
  // The count is near the start, so the whole pack has to be hashed again.
  return appendChecksum(packFd, length, objectFormat, pacer);
}

/** The entry that has the id of a borrowed base, or NO_BASE. */
function sentCopyOf({ borrowed, ids }: IncomingPack, base: number): number {
  const entry = ids.entries.get(borrowed.idRows.get(base)) - 1;
  return entry < 0 ? NO_BASE : entry;
}

/**
 * A base that was borrowed may have turned up in the pack later, and then git will use that copy. It must
 * not itself be built from the deltas that need it.
 */
async function refuseLoops(pack: IncomingPack): Promise<void> {
  const { borrowed, entries, ids, pages, pacer } = pack;
  /** For each entry, the start of the first walk that visited it, plus one. A walk that meets its own mark is a loop. */
  const walks = new Int32Column(new PagedTable(pages, 4));
  for (let borrowedBase = 0; borrowedBase < borrowed.count; borrowedBase++) {
    await pacer.pause();
    const start = sentCopyOf(pack, borrowedBase);
    if (start === NO_BASE || walks.get(start) !== 0) continue;
    let entry = start;
    while (entry !== NO_BASE && walks.get(entry) === 0) {
      walks.set(entry, start + 1);
      const base = entries.bases.get(entry);
      entry = base < 0 ? sentCopyOf(pack, ~base) : base;
    }
    if (entry !== NO_BASE && walks.get(entry) === start + 1)
      throw new AppError(
        'corrupt_input',
        `object ${ids.hex(entries.idRows.get(entry))} is a delta on itself`,
      );
  }
}
