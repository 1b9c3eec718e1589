import type { MessagePort } from 'node:worker_threads';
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
  /** See IncomingEntries. */
  refBasesFd: number;
  limits: PushLimits;
  /** One shared word, set to stop running tasks. */
  cancelled: Int32Array;
}

/** How the memory that a push holds for the moment is divided. */
export interface MemoryPlan {
  resolvers: number;
  /** For each resolver's recent objects. It also decides which objects are too large to hold. */
  cacheBytes: number;
  /** Batches that may be on their way before the scanner stops. */
  maxBatches: number;
  /** The pages of the tables that do not fit in this go to disk. */
  tableBytes: number;
  sortBytes: number;
}

/** Entries for one resolver; batch.ts has the layout. */
export interface Batch {
  resolver: number;
  buffer: ArrayBuffer;
  length: number;
  /** Estimated work, in bytes to hash. */
  weight: number;
}

/** What a LinkList has collected: the blocks in a file, if there are many, and then the rest. */
export interface Links {
  file: string | undefined;
  bytes: Uint8Array<ArrayBuffer>;
}

export interface ResolvedBatch {
  resolver: number;
  weight: number;
  /** The batch's buffer, which now holds `count` results. */
  buffer: ArrayBuffer;
  count: number;
  links: Links;
  /** Some object's links could not be read. */
  malformed: boolean;
  warnings: string[];
  lfsDigests: string[];
}

export interface Burst {
  plan: MemoryPlan;
  /** One to each resolver's thread. None if the plan has a single resolver, which the intake runs itself. */
  ports: MessagePort[];
}

export interface StepInput {
  /** With the first step, and the first after each `suspend`. */
  burst: Burst | undefined;
  /** The bytes of the pack's file that may be scanned. */
  upTo: number;
  /** No more will follow them. */
  ended: boolean;
}

export interface StepOutput {
  /** The bytes scanned so far. */
  position: number;
  total: number;
  scanned: number;
  resolved: number;
  /** No batch is on its way. */
  isIdle: boolean;
  /** Every object has its id. */
  complete: boolean;
}

export interface Connectivity {
  /** Ids, one a line, of objects in the repository whose history the tips rely on: the first slice of them. */
  boundary: Uint8Array;
  slices: number;
  unconnected: Map<string, string>;
}

export interface SealedPack {
  checksum: string;
  objects: number;
  warnings: string[];
  lfsDigests: string[] | undefined;
  tipTypes: Map<string, ObjectTypeName>;
  /** Undefined if some link is broken, and only `trace` can tell which tips that affects. */
  connectivity: Connectivity | undefined;
}

/** A resolver's thread runs this for one burst. */
export interface ResolveTask {
  setup: PackSetup;
  cacheBytes: number;
  port: MessagePort;
}

/** The functions of entry.ts that run on the intake's thread. */
export interface PackTasks {
  step: { input: StepInput; output: StepOutput };
  suspend: { input: undefined; output: undefined };
  seal: { input: { tips: string[]; refIds: string[] }; output: SealedPack };
  trace: { input: { tips: string[]; incomplete: string[] }; output: Connectivity };
  boundarySlice: { input: number; output: Uint8Array };
  release: { input: undefined; output: undefined };
}

export interface Task<Name extends keyof PackTasks> {
  pushId: number;
  /** Sent with a push's first task. */
  setup: PackSetup | undefined;
  input: PackTasks[Name]['input'];
}

/** Expected failures travel as data; a bug rejects the task. */
export type Outcome<Name extends keyof PackTasks> =
  | { output: PackTasks[Name]['output'] }
  | { error: ErrorData };
