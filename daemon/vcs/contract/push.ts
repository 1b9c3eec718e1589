import type { AppError } from '../../../schemas/errors.ts';
import type { PushPhase } from '../../../schemas/events/index.ts';
import type { RefChange } from '../../../schemas/history.ts';
import type { PushLimits } from '../../../schemas/settings/push-limits.ts';
import type { ByteReader } from '../../base/system/byte-reader.ts';
import type { PushRules } from './rules.ts';

export interface PushOutcome {
  changes: RefChange[];
  /** Refs that were asked for and refused. */
  refused: { name: string; reason: string }[];
  /** Git objects or Mercurial revisions received. */
  objects: number;
}

/**
 * One running push, as a back end sees it. The back end must end it with exactly one of `finish`,
 * `finishQuietly` and `fail`, after removing its own temporary files; until then a shutdown waits for it.
 */
export interface Push {
  /** Unique, and safe in a file name. */
  readonly id: string;
  readonly limits: PushLimits;
  /** Aborts with an AppError if the client leaves or the push is cancelled. Ignore it once refs move. */
  readonly signal: AbortSignal;
  /** The upload. Counts bytes, and throws past `max_request_body_size` or when the disk runs low. */
  readonly body: ByteReader;
  /** Variables for hooks. */
  readonly hookEnv: Record<string, string>;
  /** Protected branches, the quota, the lock and custom hooks. The back end must ask them. */
  readonly rules: PushRules;

  /** A path for a temporary file, which is removed when the push ends or the daemon restarts. */
  scratchFile(name: string): string;

  /**
   * Takes `wanted` bytes, or the whole budget if that is less, from the memory that all pushes share,
   * until the push ends. If it has to wait, the rest of `body` goes to disk meanwhile, and `onQueued` is
   * called once the upload is over. Call it once; afterwards read `body` as before.
   */
  reserveMemory(wanted: number, onQueued: (message: string) => void): Promise<number>;

  report(phase: PushPhase, done?: number, total?: number): void;

  /**
   * Call before the first write inside the repository's folder. Resolves once it is on record that the
   * repository needs `Backend.recover` should the daemon die.
   */
  recordIntent(): Promise<void>;

  /** Records the event durably; only then tell the client "ok". Returns lines to show to the user. */
  finish(outcome: PushOutcome): Promise<string[]>;

  /** For an upload that only prepares a later push, as a largefile does. Records no event. */
  finishQuietly(): Promise<void>;

  /** Logs and records the failure. Returns what to tell the user. Never throws. */
  fail(error: unknown): Promise<AppError>;
}
