import { availableParallelism } from 'node:os';
import { KiB, MiB } from '../../../../schemas/units.ts';
import type { PackSetup } from '../../../../workers/pack/tasks.ts';

/** The single thread that scans a pack can keep about this many resolver threads busy. */
export const MAX_RESOLVERS = Math.min(availableParallelism(), 6);

/** The worker's EntryTable and IdTable while they grow, and sorting the index. */
const BYTES_PER_OBJECT = 128;
/** Input chunks, the scanner's window and zlib. */
const FIXED_BYTES = 4 * MiB;
/** A resolver's cache and batches: at best, and the least for which another thread is worth using. */
const FULL_RESOLVER_BYTES = 64 * MiB;
const SMALL_RESOLVER_BYTES = 12 * MiB;
const MIN_CACHE_BYTES = 64 * KiB;
/** Deltas and compression make real packs expand by about this much. */
const USUAL_EXPANSION = 32;

/** The memory to ask for. `objectCount` is only the sender's claim, and less may be granted. */
export function memoryWanted(objectCount: number, declaredSize: number | undefined): number {
  const expanded = Math.max(SMALL_RESOLVER_BYTES, (declaredSize ?? Infinity) * USUAL_EXPANSION);
  const useful = SMALL_RESOLVER_BYTES * MAX_RESOLVERS + objectCount * 64 * KiB;
  return (
    FIXED_BYTES +
    objectCount * BYTES_PER_OBJECT +
    Math.min(expanded, useful, FULL_RESOLVER_BYTES * MAX_RESOLVERS)
  );
}

export type MemoryPlan = Pick<PackSetup, 'resolvers' | 'cacheBytes' | 'maxBatches' | 'maxLinks'>;

/** Divides the granted memory: first the tables of objects, then the resolvers' caches and batches. */
export function planMemory(granted: number, objectCount: number): MemoryPlan {
  const working = Math.max(granted / 4, granted - FIXED_BYTES - objectCount * BYTES_PER_OBJECT);
  const resolvers = Math.max(1, Math.min(MAX_RESOLVERS, Math.floor(working / SMALL_RESOLVER_BYTES)));
  const each = Math.min(FULL_RESOLVER_BYTES, working / resolvers);
  return {
    resolvers,
    cacheBytes: Math.max(MIN_CACHE_BYTES, Math.floor(each * 0.625)),
    maxBatches: resolvers * Math.max(2, Math.floor(each / 4 / MiB)),
    maxLinks: Math.max(2 ** 20, Math.floor(granted / 64)),
  };
}
