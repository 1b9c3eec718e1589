import type { ErrorData } from '../../schemas/errors.ts';
import type { PushLimits } from '../../schemas/settings/push-limits.ts';

export type ObjectTypeName = 'commit' | 'tree' | 'blob' | 'tag';

/** What every thread knows about a push. Descriptors belong to the daemon, so a dying worker leaks none. */
export interface PackSetup {
  objectFormat: 'sha1' | 'sha256';
  objectsDir: string;
  /** Spill files go here. */
  quarantineDir: string;
  packFd: number;
  indexFd: number;
  /** For the delta bases that a thin pack leaves out. */
  borrowedFd: number;
  limits: PushLimits;
  resolvers: number;
  /** For each resolver's recent objects. It also decides which objects are too large to hold. */
  cacheBytes: number;
  /** Batches that may be on their way before the scanner stops. */
  maxBatches: number;
  /** Ids that may be named without being in the pack. */
  maxLinks: number;
  /** One shared word, set to stop running tasks. */
  cancelled: Int32Array;
}

/** Shared columns, by entry number, from which any thread can rebuild an object. */
export interface DeltaChains {
  offsets: Float64Array;
  /** The key of each delta's base: an entry number, or a negative key for a borrowed base. */
  bases: Float64Array;
}

/** Entries for one resolver; batch.ts has the layout. */
export interface Batch {
  resolver: number;
  buffer: ArrayBuffer;
  length: number;
  /** Estimated work, in bytes to hash. */
  weight: number;
  chains: DeltaChains;
}

export interface ResolvedBatch {
  resolver: number;
  weight: number;
  /** The batch's buffer, which now holds `count` results. */
  buffer: ArrayBuffer;
  count: number;
  links: Uint8Array<ArrayBuffer>;
  /** Some object's links could not be read. */
  malformed: boolean;
  warnings: string[];
}

export interface Chunk {
  buffer: ArrayBuffer;
  length: number;
}

export interface StepInput {
  /** Only after the previous chunk came back as `spent`. */
  chunk: Chunk | undefined;
  ended: boolean;
  resolved: ResolvedBatch[];
}

export interface StepOutput {
  batches: Batch[];
  spent: ArrayBuffer | undefined;
  total: number;
  scanned: number;
  resolved: number;
  /** Every object has its id. */
  complete: boolean;
}

export interface Connectivity {
  /** Ids, one a line, of objects in the repository whose history the tips rely on. */
  boundary: Uint8Array;
  unconnected: Map<string, string>;
}

export interface SealedPack {
  checksum: string;
  objects: number;
  warnings: string[];
  tipTypes: Map<string, ObjectTypeName>;
  /** Undefined if some link is broken, and only `trace` can tell which tips that affects. */
  connectivity: Connectivity | undefined;
}

/** The functions of entry.ts. `resolve` goes to a resolver's thread, `release` to all, the rest to the intake's. */
export interface PackTasks {
  step: { input: StepInput; output: StepOutput };
  resolve: { input: Batch; output: ResolvedBatch };
  seal: { input: { tips: string[] }; output: SealedPack };
  trace: { input: { tips: string[]; incomplete: string[] }; output: Connectivity };
  release: { input: undefined; output: undefined };
}

export interface Task<Name extends keyof PackTasks> {
  pushId: number;
  /** Sent with a push's first task on each thread. */
  setup: PackSetup | undefined;
  input: PackTasks[Name]['input'];
}

/** Expected failures travel as data; a bug rejects the task. */
export type Outcome<Name extends keyof PackTasks> =
  | { output: PackTasks[Name]['output'] }
  | { error: ErrorData };
