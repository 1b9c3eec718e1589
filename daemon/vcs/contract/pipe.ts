import type { ByteReader } from '../../base/system/byte-reader.ts';

/** The standard streams of a command that a client runs on the server, as over SSH. */
export interface Pipe {
  /** Under back-pressure. Throws a `cancelled` AppError if the client leaves or idles. */
  readonly input: ByteReader;
  /** The client's `GIT_PROTOCOL`, the only variable that is let through. */
  readonly env: ReadonlyMap<string, string>;
  readonly peerAddress: string;
  /** Aborts, with a `cancelled` AppError, when the client leaves or idles. */
  readonly signal: AbortSignal;
  /** Resolves once there is room for more; wait for that before the next `write` or `tell`. */
  write(bytes: Uint8Array): Promise<void>;
  /** Writes to standard error, which clients show. */
  tell(text: string): Promise<void>;
  /**
   * In a cluster. Call between requests: the same command, with these variables added, could go on from here on another node.
   */
  checkpoint?(env: Record<string, string>): void;
}
