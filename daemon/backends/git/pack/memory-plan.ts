import { availableParallelism } from 'node:os';
import { GiB, KiB, MiB } from '../../../../schemas/units.ts';
import type { MemoryPlan } from '../../../../workers/pack/tasks.ts';
import type { Claim } from '../../../base/system/budget.ts';

/** The single thread that scans a pack can keep about this many resolver threads busy. */
export const MAX_RESOLVERS = Math.min(availableParallelism(), 6);

/** The worker's EntryTable and IdTable, and the records from which the index is sorted. */
export const BYTES_PER_OBJECT = 140;
/** Bytes on their way to the disk, the scanner's window and zlib. */
const FIXED_BYTES = 3 * MiB;
/** A resolver's cache and batches: at best, and the least for which another thread is worth using. */
const FULL_RESOLVER_BYTES = 64 * MiB;
const SMALL_RESOLVER_BYTES = 12 * MiB;
const MIN_CACHE_BYTES = 64 * KiB;
const MIN_TABLE_BYTES = 2 * MiB;
/** Positions in the tables' memory are 32-bit integers. */
const MAX_TABLE_BYTES = GiB;
/** Deltas and compression make real packs expand by about this much. */
const USUAL_EXPANSION = 32;
/** Work of up to this size is over within a second or two. */
const SMALL_WORK = { bytes: 16 * MiB, objects: 100_000 };

/** Up to either, a push is through on one thread about as soon as others would have started. */
const ONE_THREAD_WORK = { bytes: 4 * MiB, objects: 200 };

/** What a push is about to index. */
export interface Workload {
  /** Of the pack; infinite if the sender has not said. */
  bytes: number;
  objects: number;
}

const tablesFor = (objects: number): number => MIN_TABLE_BYTES + objects * BYTES_PER_OBJECT;

export function claimFor({ bytes, objects }: Workload): Claim {
  const expanded = Math.max(SMALL_RESOLVER_BYTES, bytes * USUAL_EXPANSION);
  const useful = SMALL_RESOLVER_BYTES * MAX_RESOLVERS + objects * 64 * KiB;
  const needsOneThread = bytes <= ONE_THREAD_WORK.bytes || objects <= ONE_THREAD_WORK.objects;
  const full = needsOneThread ? 2 * SMALL_RESOLVER_BYTES - MiB : FULL_RESOLVER_BYTES * MAX_RESOLVERS;
  const most = FIXED_BYTES + tablesFor(objects) + Math.min(expanded, useful, full);
  const isSmall = bytes <= SMALL_WORK.bytes && objects <= SMALL_WORK.objects;
  return { least: Math.min(most, isSmall ? 16 * MiB : 48 * MiB), most, isSmall };
}

/** Divides what was granted. If the tables need more than three quarters, the rest of them goes to disk. */
export function planMemory(granted: number, { objects }: Workload): MemoryPlan {
  const usable = Math.max(granted / 2, granted - FIXED_BYTES);
  const tables = Math.min(tablesFor(objects), 0.75 * usable, MAX_TABLE_BYTES);
  const working = usable - tables;
  const resolvers = Math.max(1, Math.min(MAX_RESOLVERS, Math.floor(working / SMALL_RESOLVER_BYTES)));
  const each = Math.min(FULL_RESOLVER_BYTES, working / resolvers);
  return {
    resolvers,
    cacheBytes: Math.max(MIN_CACHE_BYTES, Math.floor(each * 0.625)),
    maxBatches: resolvers * Math.max(2, Math.floor(each / 4 / MiB)),
    tableBytes: tables,
    // The resolvers are through by then.
    sortBytes: Math.max(KiB, Math.min(working / 4, 12 * MiB)),
  };
}
