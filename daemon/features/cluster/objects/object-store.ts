/** All that a cluster asks of its storage. No call depends on a condition or on the order of others. */
export interface ObjectStore {
  /** Resolves once the bytes are durable. */
  put(key: string, bytes: Uint8Array, sha256: string): Promise<void>;
  /** Undefined if there is none. */
  get(key: string): Promise<Buffer | undefined>;
  list(): AsyncIterable<string>;
  delete(key: string): Promise<void>;
  close(): Promise<void>;
}

/** The object that says whose the others are. */
export const OWNER_KEY = 'cluster.json';

/** A store that is silent for this long counts as away. */
export const SILENCE_MS = 10_000;
