import type { AppError } from '../../../schemas/errors.ts';
import type { PushPhase } from '../../../schemas/events/index.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import type { PushLimits } from '../../../schemas/settings/push-limits.ts';
import type { Transaction } from '../../base/store/store.ts';
import type { ByteReader } from '../../base/system/byte-reader.ts';
import type { Branch } from './editor.ts';
import type { Bytes } from './history.ts';
import type { LargeFile, LargeFileSource, Pointer } from './large-files.ts';
import type { RefMove, RefName } from './refs.ts';
import type { PushHooks, RefEffect, RefGuard, RefResult } from './rules.ts';

// The steps of a push, whatever its cause, as a back end sees them. `Pushes.receive` runs them in order.

/** One running push. */
export interface Push {
  /** Unique, and safe in a file name. */
  readonly id: string;
  readonly repo: { id: number; path: string };
  /** An anonymous one has no name. */
  readonly pusher: { username: string | undefined; address: string };
  readonly limits: PushLimits;
  /** Aborts with an AppError if the client leaves or the push is cancelled. Ignore it once refs move. */
  readonly signal: AbortSignal;
  /** The upload. Counts bytes, and throws past `max_request_body_size` or when the disk runs low. */
  readonly body: ByteReader;
  readonly declaredSize: number | undefined;
  /** Variables for hooks. */
  readonly hookEnv: Record<string, string>;
  /** Shows a line, or a hook's bytes, to the user. */
  say(message: string | Buffer): void;
  report(phase: PushPhase, done?: number, total?: number): void;
  /** For refusing early. Undefined if no branch is protected at this moment. */
  guard(): RefGuard | undefined;
  /** For refusing early. Throws unless the quota leaves room for this many bytes. */
  checkSize(bytes: number): void;
  /** A path for a temporary file, which is removed when the push ends or the daemon restarts. */
  scratchFile(name: string): string;
  /**
   * Names a file that is being staged, or a folder of them, which a cluster uploads while they grow. Only their first
   * and last bytes may still change.
   */
  stagesInto(path: string): void;
  /** `cleanUp` runs before the push's end is recorded, however it ends. */
  defer(cleanUp: () => Promise<void>): void;
  /** Throws if the disk has run low, for staging that writes much more than it reads. */
  checkDisk(): Promise<void>;
  /** Passes on a wait for what other pushes hold. If it lasts, the push is listed as queued and its user is told. */
  queued<Result>(waiting: Promise<Result>, setting: keyof Settings): Promise<Result>;
  /**
   * Call before staging anything inside the repository's folder. Resolves once it is on record that the
   * repository needs `Backend.recover` should the daemon die.
   */
  recordIntent(): Promise<void>;
}

/** Whom a `Budget` treats as one caller. */
export const callerOf = ({ username, address }: Push['pusher']): string =>
  username === undefined ? `address ${address}` : `user ${username}`;

/** Takes in `push.body`, at the sender's pace and out of every reader's sight. Throws to refuse the push. */
export type Stage = (push: Push) => Promise<StagedHistory | StagedFile>;

/** What a client uploads ahead of the commits that name it. */
export interface StagedFile {
  largeFile: LargeFile;
}

export interface StagedHistory {
  /** Those that are whole, and that `apply` will link into the repository. A cluster uploads them ahead of the turn. */
  files?: string[];
  /**
   * For a system that knows its proposal before it takes any lock: has it judged ahead of the turn, so that a
   * slow hook holds up no other push. What was judged is applied only if its refs have not moved since.
   */
  review?(judge: Judge): Promise<void>;
  /** For a push that is costly to apply: waits for other such pushes before it asks for the turn, in `land`. */
  whenAdmitted?: (<Result>(land: () => Promise<Result>) => Promise<Result>) | undefined;
  /** Runs in the repository's turn. Returns the refs that were refused one by one. */
  apply(turn: Turn): Promise<RefRefusal[]>;
  /** The large files that its new pointers name come along from there, and no others: the source may be private. */
  largeFiles?: LargeFileSource | undefined;
  /** Present if the repository's folder has hooks that are to run once the change is on record. */
  runOwnHooks?: ((moves: RefMove[]) => Promise<void>) | undefined;
}

/** Refusals are thrown. */
export interface Judge {
  readonly hooks: Pick<PushHooks, 'hgrc' | 'hasBefore' | 'updatesWorkingCopy'>;
  /** For a system that can refuse single refs: why protections refuse some of these, by full name. */
  screen(effects: Effect[]): Promise<Map<Bytes, string>>;
  /** Applies every rule, hooks too. `pendingEnv` lets those read the history that is not yet committed. */
  judge(proposal: Proposal, pendingEnv: Record<string, string>): Promise<void>;
}

/** Once a proposal is judged, call `approve` for each of its transactions, commit that, and call `applied`. */
export interface Turn extends Judge {
  /** In a cluster: a proposal must have its `files`, and no hook may run until `applied` has resolved. */
  readonly isReplicated: boolean;
  /**
   * Call when nothing else can stop the transaction; it may move fewer refs than were judged. Applies the
   * rules again, hooks apart, records the plan together with `alongside`, and puts the large files in place.
   */
  approve(proposal: Proposal, alongside?: (transaction: Transaction) => void): Promise<void>;
  /** The transaction is on disk. `isChanged` is for a system that has more state than refs. */
  applied(isChanged?: boolean): Promise<void>;
}

/** What a transaction does to a ref, as protections see it. */
export interface Effect extends RefName, RefResult {
  effect: RefEffect;
  /** For an effect that is only suspected. It is asked only if a protection forbids the effect. */
  isReal?: () => Promise<boolean>;
}

/** What is needed to finish a transaction, and to report it, after a crash. It is plain data. */
export interface Plan {
  /** The refs that really move. */
  moves: RefMove[];
  /** Git objects or Mercurial revisions that it stores. */
  objects: number;
  refused: RefRefusal[];
  /** The system's own variables for hooks. */
  hookEnv: Record<string, string>;
  /** Lets the back end tell later whether a transaction without moves took place. */
  stateBefore?: string;
}

/** The files of a transaction. What costs time is worked out only if a rule asks. */
export interface Contents {
  /** At least the hashes that its new pointers name. Undefined if they are too many to list. */
  digests: string[] | undefined;
  /** Those that the repository's history did not have. */
  pointers(): Promise<Pointer[]>;
  /**
   * The files of which some branch, bookmark or topic gets another version. A branch that is new starts with the
   * versions that it builds on, and taking the default branch's version is no change.
   */
  changedFiles(defaultBranch: Branch): Promise<Bytes[]>;
}

export interface Proposal extends Plan {
  effects: Effect[];
  /** The same object each time that the same moves are proposed. */
  contents?: Contents | undefined;
  addedBytes: number;
  /** The paths that it writes in the repository's bulk folders; see `FileLayout`. */
  files?: string[] | undefined;
}

export interface RefRefusal {
  name: string;
  reason: string;
  /** No rule objects: another push has moved the ref. */
  lostRace?: boolean | undefined;
}

export interface PushOutcome {
  /** The repository has changed, whatever else happened. */
  isStored: boolean;
  moves: RefMove[];
  refused: RefRefusal[];
  /** Why the push was refused whole or, if it is stored, what went wrong afterwards. */
  failure: AppError | undefined;
}

/** The sending side of a push. */
export interface Upload {
  body: ByteReader;
  /** Its Content-Length, if it has one. */
  declaredSize: number | undefined;
  onOutput(bytes: Buffer): void;
  /** For a line that is of use only at once, if `onOutput` shows nothing until the end. */
  onNotice?(line: string): void;
  /** Called once the outcome is on record, before the hooks for after a push. Only then say "ok". */
  onOutcome?(outcome: PushOutcome): void;
}

/** A change that the server has made aside: an online edit, a merge, or what a pull has fetched. */
export interface PreparedChange {
  /** A pack or a bundle, or the path of one. */
  data: Buffer | string;
  /** Beside a pack, which names no refs. A ref that has another value by then is refused. */
  moves: RefMove[];
  largeFiles?: StagedHistory['largeFiles'];
}
