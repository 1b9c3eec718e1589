// A snapshot of the store is a list of objects, each of which is a deflated list of writes.

import { readFileSync } from 'node:fs';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { constants, deflate, inflateSync } from 'node:zlib';
import { type LogPlace, type Membership, MEMBERSHIP } from '../../../base/store/membership.ts';
import { type Store, VALUES } from '../../../base/store/store.ts';
import { keyBytes, keyOf, type RawWrite } from '../../../base/store/tables.ts';
import { giveWay, isSliceOver } from '../../../base/system/pace.ts';
import { type Objects, PART_BYTES } from '../objects/objects.ts';
import type { Snapshot } from './cluster-log.ts';
import { decodeWrites, encode, valueIn } from './entry.ts';

/** Of the store's values: what `DataFolder.own` writes. */
const OWNER = 'owner';

export const valueWrite = (name: string, value: unknown): RawWrite => [VALUES, keyBytes(name), encode(value)];

/** Also returns the place in the log that it shows, unless the store is not yet part of a cluster. */
export async function takeSnapshot(
  { store, objects }: { store: Store; objects: Objects },
  epoch: number,
  signal?: AbortSignal,
): Promise<Pick<Snapshot, 'objects'> & { place: LogPlace | undefined }> {
  const keys: string[] = [];
  let [batch, size] = [[] as RawWrite[], 0];
  let place: LogPlace | undefined;
  async function flush(): Promise<void> {
    signal?.throwIfAborted();
    const bytes = await promisify(deflate)(encode(batch), { level: constants.Z_BEST_SPEED });
    [batch, size] = [[], 0];
    keys.push(await objects.write(epoch, bytes.length, (buffer) => buffer.set(bytes)));
  }
  for (const write of store.tables.dump()) {
    const name = write[0] === VALUES ? keyOf(write) : undefined;
    if (name === MEMBERSHIP) place = valueIn<Membership | null>(write) ?? undefined;
    if (name === MEMBERSHIP || name === OWNER) continue;
    batch.push(write);
    size += write[0].length + write[1].length + write[2]!.length;
    if (size >= PART_BYTES / 4) await flush();
    else if (isSliceOver()) await giveWay();
  }
  await flush();
  return { objects: keys, place };
}

/** Replaces all that the store holds. The node then lacks the files that go with it. */
export async function loadSnapshot(
  { store, objects, scratchDir }: { store: Store; objects: Objects; scratchDir: string },
  { objects: keys, ...place }: Snapshot,
  clusterId: string,
): Promise<void> {
  const folder = await mkdtemp(join(scratchDir, 'snapshot-'));
  const membership: Membership = { ...place, clusterId, hasAllFiles: false };
  const own = [valueWrite(OWNER, store.value(OWNER).get()), valueWrite(MEMBERSHIP, membership)];
  function* batches(): Generator<RawWrite[]> {
    for (const at of keys.keys()) yield decodeWrites(inflateSync(readFileSync(join(folder, String(at)))));
    yield own;
  }
  try {
    for (const [at, key] of keys.entries())
      await writeFile(join(folder, String(at)), await objects.read(key));
    await store.replaceAll(batches());
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}
