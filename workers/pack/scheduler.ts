import { KiB, MiB } from '../../schemas/units.ts';
import { free } from '../buffers/free.ts';
import { BATCH_BYTES, type Job, JOB_HEADER_LENGTH, MAX_JOBS, NOT_INLINE } from './batch.ts';
import type { Batch, MemoryPlan, ResolvedBatch } from './tasks.ts';

/** The fixed cost of an object, as bytes to hash. */
const JOB_WEIGHT = 4 * KiB;
/** About 15 ms of work, after which another push gets the thread. */
const BATCH_WEIGHT = 16 * MiB;
/** A delta goes to the resolver that holds its base, unless that one has this much more work than the idlest. */
const MAX_LAG = 64 * MiB;
/** Enough to keep a resolver busy until the next batch reaches it. */
const LOW_LOAD = 2 * BATCH_WEIGHT;

interface Draft {
  resolver: number;
  bytes: Buffer<ArrayBuffer>;
  length: number;
  jobs: number;
  weight: number;
}

/** Shares entries among the resolvers, in batches. */
export class Scheduler {
  #maxBatches = 0;
  /** For each resolver: the batch being filled, its unfinished work, and its batches on their way. */
  #drafts: (Draft | undefined)[] = [];
  #loads = new Float64Array(0);
  #sentTo = new Int32Array(0);
  #clocks = new Float64Array(0);
  readonly #spareBuffers: ArrayBuffer[] = [];
  #full: Draft[] = [];
  #sent = 0;

  /** While it is idle. The resolvers start anew, so their clocks move on past all that the former ones held. */
  resume({ resolvers, maxBatches, cacheBytes }: MemoryPlan): void {
    this.#maxBatches = maxBatches;
    this.#drafts = Array.from({ length: resolvers }, () => undefined);
    this.#loads = new Float64Array(resolvers);
    this.#sentTo = new Int32Array(resolvers);
    this.#clocks = new Float64Array(resolvers).fill(Math.max(0, ...this.#clocks) + cacheBytes);
  }

  get hasRoom(): boolean {
    return this.#sent < this.#maxBatches;
  }

  get isIdle(): boolean {
    return this.#loads.every((load) => load === 0);
  }

  /** Some resolver is about to run out of work. */
  get wantsWork(): boolean {
    return this.hasRoom && this.#loads.some((load) => load < LOW_LOAD);
  }

  /** The bytes of all objects that a resolver was given. Its cache holds the most recent of them. */
  clock(resolver: number): number {
    return this.#clocks[resolver] ?? Infinity;
  }

  /** Prefers the resolver of the delta's base, since any other has to rebuild the base first. */
  choose(resolverOfBase?: number): number {
    const loads = this.#loads;
    let idlest = 0;
    for (let resolver = 1; resolver < loads.length; resolver++) {
      if (loads[resolver]! < loads[idlest]!) idlest = resolver;
    }
    const stays =
      resolverOfBase !== undefined && (loads[resolverOfBase] ?? Infinity) <= loads[idlest]! + MAX_LAG;
    return stays ? resolverOfBase : idlest;
  }

  add(resolver: number, job: Job, objectSize: number, data: Uint8Array | undefined): void {
    const length = JOB_HEADER_LENGTH + (data?.length ?? 0);
    if ((this.#drafts[resolver]?.length ?? 0) + length > BATCH_BYTES) this.#close(resolver);
    const draft = (this.#drafts[resolver] ??= this.#newDraft(resolver));
    draft.bytes.writeInt32LE(job.entry, draft.length);
    draft.bytes.writeInt32LE(job.type, draft.length + 4);
    draft.bytes.writeDoubleLE(job.key, draft.length + 8);
    draft.bytes.writeDoubleLE(job.baseKey, draft.length + 16);
    draft.bytes.writeInt32LE(data?.length ?? NOT_INLINE, draft.length + 24);
    if (data) draft.bytes.set(data, draft.length + JOB_HEADER_LENGTH);
    draft.length += length;

    // Capped so that sums stay exact, whatever a delta declares.
    const weight = JOB_WEIGHT + Math.min(objectSize, 2 ** 40);
    draft.weight += weight;
    this.#loads[resolver]! += weight;
    this.#clocks[resolver]! += weight - JOB_WEIGHT;
    if (++draft.jobs === MAX_JOBS || draft.weight >= BATCH_WEIGHT) this.#close(resolver);
  }

  /** The full batches, and whatever there is for a resolver that has nothing to do. */
  takeBatches(): Batch[] {
    for (const [resolver, sent] of this.#sentTo.entries()) if (sent === 0) this.#close(resolver);
    const full = this.#full;
    this.#full = [];
    return full.map(({ resolver, bytes, length, weight }) => ({
      resolver,
      buffer: bytes.buffer,
      length,
      weight,
    }));
  }

  finished({ resolver, weight, buffer }: ResolvedBatch): void {
    this.#loads[resolver]! -= weight;
    this.#sentTo[resolver]!--;
    this.#sent--;
    this.#spareBuffers.push(buffer);
  }

  freeBuffers(): void {
    free(
      ...this.#spareBuffers.splice(0),
      ...[...this.#drafts, ...this.#full].flatMap((draft) => draft?.bytes.buffer ?? []),
    );
  }

  #newDraft(resolver: number): Draft {
    const spare = this.#spareBuffers.pop();
    const bytes = spare ? Buffer.from(spare) : Buffer.allocUnsafeSlow(BATCH_BYTES);
    return { resolver, bytes, length: 0, jobs: 0, weight: 0 };
  }

  #close(resolver: number): void {
    const draft = this.#drafts[resolver];
    if (!draft) return;
    this.#drafts[resolver] = undefined;
    this.#full.push(draft);
    this.#sentTo[resolver]!++;
    this.#sent++;
  }
}
