import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { AppError } from '../../schemas/errors.ts';
import { ifPresent } from './file-io.ts';
import { USED_AS_BASE } from './id-table.ts';
import type { IncomingPack } from './incoming-pack.ts';
import { viewOf } from './memory.ts';
import { type LoadedObject, type ObjectReader, WINDOW_BYTES } from './object-reader.ts';
import type { StoredPack } from './stored-pack.ts';

// OpenSSL does not notice a SHA-1 collision attack, so equal ids are never taken for equal content.

/** Reading this many ids of an index in a row costs about as much as searching it for one. */
const IDS_PER_SEARCH = 500;

/** Checks the objects that the pack holds more than once. */
export async function compareDuplicates(pack: IncomingPack): Promise<void> {
  const { entries, ids } = pack;
  const firstCopy = (entry: number) => ids.entries[entries.idRows[entry]!]! - 1;
  let entry = 0;
  while (entry < entries.count && firstCopy(entry) === entry) entry++;
  if (entry === entries.count) return;

  await pack.withReader((reader) =>
    pack.withReader(async (otherReader) => {
      for (; entry < entries.count; entry++) {
        if (firstCopy(entry) === entry) continue;
        const row = entries.idRows[entry]!;
        // Git refuses this too: it could pick the copy that is built from the delta.
        if (ids.uses[row]! & USED_AS_BASE) {
          throw new AppError('corrupt_input', `the delta base ${ids.hex(row)} is in the pack twice`);
        }
        await requireEqual(pack, entry, reader, otherReader, await otherReader.load(firstCopy(entry)));
      }
    }),
  );
}

/** Checks the entries, given in the order of their ids, that the repository already has. */
export async function compareWithRepository(pack: IncomingPack, order: Int32Array): Promise<void> {
  const { entries, ids, repository } = pack;
  const exists = await findExisting(pack, order);
  if (!exists.includes(1)) return;
  await pack.withReader(async (reader) => {
    // In pack order, where bases are still cached.
    for (let entry = exists.indexOf(1); entry >= 0; entry = exists.indexOf(1, entry + 1)) {
      const id = ids.id(entries.idRows[entry]!);
      const stored = (await repository.load(id)) ?? (repository.refresh() && (await repository.load(id)));
      if (stored) await requireEqual(pack, entry, reader, repository.reader, stored);
    }
  });
}

async function requireEqual(
  pack: IncomingPack,
  entry: number,
  reader: ObjectReader,
  otherReader: ObjectReader,
  other: LoadedObject,
): Promise<void> {
  const object = await reader.load(entry);
  let isEqual = object.type === other.type && object.size === other.size;
  for (let from = 0; isEqual && from < object.size; from += WINDOW_BYTES) {
    isEqual = reader.window(object, from).equals(otherReader.window(other, from));
    await pack.pacer.pause();
  }
  if (isEqual) return;
  const id = pack.ids.hex(pack.entries.idRows[entry]!);
  throw new AppError(
    'corrupt_input',
    `hash collision: another object with the id ${id} has different content`,
  );
}

/** Marks with 1 the entries that the repository has. Groups ids by first byte, as indexes and loose objects do. */
async function findExisting(pack: IncomingPack, order: Int32Array): Promise<Uint8Array> {
  const { entries, ids, repository, pacer } = pack;
  const exists = new Uint8Array(entries.count);
  const firstByte = (entry: number) => ids.word(entries.idRows[entry]!, 0) >>> 24;
  const groups = new Map<number, Int32Array>();
  for (let start = 0, end = 0; start < order.length; start = end) {
    const byte = firstByte(order[start]!);
    while (end < order.length && firstByte(order[end]!) === byte) end++;
    groups.set(byte, order.subarray(start, end));
  }

  for (const folder of repository.folders) {
    const subfolders = new Set(ifPresent(() => readdirSync(folder)));
    for (const [byte, group] of groups) {
      const prefix = byte.toString(16).padStart(2, '0');
      if (!subfolders.has(prefix)) continue;
      const names = new Set(ifPresent(() => readdirSync(join(folder, prefix))));
      for (const entry of group) if (names.has(ids.hex(entries.idRows[entry]!).slice(2))) exists[entry] = 1;
      await pacer.pause();
    }
  }
  // Packs come second, so that an object which a repack is moving is seen in one place or the other.
  repository.refresh();
  for (const stored of repository.packs) {
    for (const [byte, group] of groups) markStored(pack, stored, byte, group, exists);
    await pacer.pause();
  }
  return exists;
}

function markStored(
  pack: IncomingPack,
  stored: StoredPack,
  byte: number,
  group: Int32Array,
  exists: Uint8Array,
) {
  const { ids } = pack;
  const { idRows } = pack.entries;
  const [low, high] = stored.bucket(byte);
  if (low === high) return;
  if (high - low > group.length * IDS_PER_SEARCH) {
    for (const entry of group) if (stored.find(ids.id(idRows[entry]!)) !== undefined) exists[entry] = 1;
    return;
  }
  const storedIds = viewOf(stored.readIds(low, high));
  for (let next = 0, at = 0; next < group.length && at < storedIds.byteLength;) {
    const entry = group[next]!;
    const difference = ids.compareTo(idRows[entry]!, storedIds, at);
    if (difference === 0) exists[entry] = 1;
    if (difference <= 0) next++;
    else at += stored.stride;
  }
}
