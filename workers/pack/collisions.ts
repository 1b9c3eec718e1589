import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { AppError } from '../../schemas/errors.ts';
import { ifPresent } from './file-io.ts';
import { USED_AS_BASE } from './id-table.ts';
import type { IncomingPack } from './incoming-pack.ts';
import { viewOf } from './memory.ts';
import { type LoadedObject, type ObjectReader, WINDOW_BYTES } from './object-reader.ts';
import { ByteColumn, PagedTable } from './paged-table.ts';
import { compareIds, type SortedGroup } from './sorted-entries.ts';
import type { StoredPack } from './stored-pack.ts';

// OpenSSL does not notice a SHA-1 collision attack, so equal ids are never taken for equal content.

/** Reading this many ids of an index in a row costs about as much as searching it for one. */
const IDS_PER_SEARCH = 500;

/** Checks the objects that the pack holds more than once. */
export async function compareDuplicates(pack: IncomingPack): Promise<void> {
  const { entries, ids, pacer } = pack;
  if (!pack.hasDuplicates) return;
  await pack.withReader((reader) =>
    pack.withReader(async (otherReader) => {
      for (let entry = 0; entry < entries.count; entry++) {
        if (entry % 1024 === 0) await pacer.pause();
        const row = entries.idRows.get(entry);
        const firstCopy = ids.entries.get(row) - 1;
        if (firstCopy === entry) continue;
        // Git refuses this too: it could pick the copy that is built from the delta.
        if (ids.uses.get(row) & USED_AS_BASE) {
          throw new AppError('corrupt_input', `the delta base ${ids.hex(row)} is in the pack twice`);
        }
        await requireEqual(
          pack,
          entry,
          reader,
          otherReader,
          await otherReader.load(entries.offsets.get(firstCopy)),
        );
      }
    }),
  );
}

async function requireEqual(
  pack: IncomingPack,
  entry: number,
  reader: ObjectReader,
  otherReader: ObjectReader,
  other: LoadedObject,
): Promise<void> {
  const object = await reader.load(pack.entries.offsets.get(entry));
  let isEqual = object.type === other.type && object.size === other.size;
  for (let from = 0; isEqual && from < object.size; from += WINDOW_BYTES) {
    isEqual = reader.window(object, from).equals(otherReader.window(other, from));
    await pack.pacer.pause();
  }
  if (isEqual) return;
  const id = pack.ids.hex(pack.entries.idRows.get(entry));
  throw new AppError(
    'corrupt_input',
    `hash collision: another object with the id ${id} has different content`,
  );
}

/** The part of a group whose ids start with one byte. Indexes and loose objects are divided in the same way. */
interface Run {
  byte: number;
  start: number;
  end: number;
}

function runsOf(group: SortedGroup): Run[] {
  const runs: Run[] = [];
  for (let start = 0, end = 0; start < group.count; start = end) {
    const byte = group.firstByte(start);
    while (end < group.count && group.firstByte(end) === byte) end++;
    runs.push({ byte, start, end });
  }
  return runs;
}

/** Finds and checks the sent entries whose id the repository already has. */
export class ExistingEntries {
  readonly #pack: IncomingPack;
  readonly #sent: number;
  readonly #marks: ByteColumn;
  #first = Infinity;

  /** Entries from `sent` on were borrowed from the repository. */
  constructor(pack: IncomingPack, sent: number) {
    this.#pack = pack;
    this.#sent = sent;
    this.#marks = new ByteColumn(new PagedTable(pack.pages, 1));
  }

  async findAmong(group: SortedGroup): Promise<void> {
    const { repository, pacer } = this.#pack;
    const runs = runsOf(group);
    for (const folder of repository.folders) {
      const subfolders = new Set(ifPresent(() => readdirSync(folder)));
      for (const { byte, start, end } of runs) {
        const prefix = byte.toString(16).padStart(2, '0');
        if (!subfolders.has(prefix)) continue;
        const names = new Set(ifPresent(() => readdirSync(join(folder, prefix))));
        for (let index = start; index < end; index++)
          if (names.has(group.id(index).toString('hex', 1))) this.#mark(group.entry(index));
        await pacer.pause();
      }
    }
    // Packs come second, so that an object which a repack is moving is seen in one place or the other.
    repository.refresh();
    for (const stored of repository.packs) {
      for (const run of runs) this.#findStored(stored, group, run);
      await pacer.pause();
    }
  }

  async compare(): Promise<void> {
    const pack = this.#pack;
    const { entries, ids, repository, pacer } = pack;
    if (this.#first >= this.#sent) return;
    await pack.withReader(async (reader) => {
      // In pack order, where bases are still cached.
      for (let entry = this.#first; entry < this.#sent; entry++) {
        if (entry % 1024 === 0) await pacer.pause();
        if (this.#marks.get(entry) === 0) continue;
        const id = ids.id(entries.idRows.get(entry));
        const stored = (await repository.load(id)) ?? (repository.refresh() && (await repository.load(id)));
        if (stored) await requireEqual(pack, entry, reader, repository.reader, stored);
      }
    });
  }

  #mark(entry: number): void {
    this.#marks.set(entry, 1);
    this.#first = Math.min(this.#first, entry);
  }

  #findStored(stored: StoredPack, group: SortedGroup, { byte, start, end }: Run): void {
    const [low, high] = stored.bucket(byte);
    if (low === high) return;
    if (high - low > (end - start) * IDS_PER_SEARCH) {
      for (let index = start; index < end; index++)
        if (stored.find(group.id(index)) !== undefined) this.#mark(group.entry(index));
      return;
    }
    const storedIds = viewOf(stored.readIds(low, high));
    for (let index = start, at = 0; index < end && at < storedIds.byteLength;) {
      const difference = compareIds(group.view, group.idAt(index), storedIds, at, this.#pack.ids.idLength);
      if (difference === 0) this.#mark(group.entry(index));
      if (difference <= 0) index++;
      else at += stored.stride;
    }
  }
}
