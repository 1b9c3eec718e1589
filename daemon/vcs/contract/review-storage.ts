import { AppError } from '../../../schemas/errors.ts';
import type { Branch, CommitWords, PreparedCommit } from './editor.ts';

/** A pull request, by the folders of its repositories. */
export interface Place {
  id: number;
  targetPath: string;
}

export interface KeepOrder extends Place {
  sourcePath: string;
  head: string;
  /** The target has it. */
  base: string | null;
  /** The heads that are kept already, and those of them whose changesets are all in this iteration too. */
  earlier: string[];
  covered: string[];
  /** The most bytes to write. */
  room: number;
  signal: AbortSignal;
}

export interface MergeOrder extends Place {
  /** It is kept. */
  head: string;
  /** Undefined if the source is gone. */
  sourcePath: string | undefined;
  /** The target has it already, on another branch. */
  isInTarget: boolean;
  branch: Branch;
  targetHead: string;
  /** An empty folder on the repositories' disk. */
  workDir: string;
  signal: AbortSignal;
}

export type Trial =
  | { outcome: 'fastForward' | 'merge' }
  /** Paths have a character for each byte. */
  | { outcome: 'conflicts'; conflicts: string[] }
  | { outcome: 'impossible'; obstacle: string };

/** Keeps and merges the changesets of pull requests, for one system. It runs nothing that a repository names. */
export interface ReviewStorage {
  /** Within the target's own folder, so that it is moved, deleted and saved with it. */
  folderOf(place: Place): Promise<string>;
  /** Makes an iteration readable through `HistoryReader.openKept`, durably. Safe to repeat. */
  keep(order: KeepOrder): Promise<void>;
  /** Absent in a system that needs none. Each writes refs, so call it in that repository's turn. */
  refs?: {
    /** Before `keep`: holds on to what the iteration needs of the target's own history. */
    pin(order: Omit<KeepOrder, 'room'>): Promise<void>;
    unpin(place: Place): Promise<void>;
    /** Lets clients of the source fetch this head by `pullCommand`; null ends that. */
    publish(sourcePath: string, id: number, head: string | null): Promise<void>;
  };
  pullCommand(id: number, head: string): string;
  tryMerge(order: MergeOrder): Promise<Trial>;
  /** For a trial that succeeded. The target is only read. */
  prepareMerge(order: MergeOrder, words: CommitWords, fastForward: boolean): Promise<PreparedCommit>;
}

export const outOfRoom = (): AppError =>
  new AppError(
    'limit_exceeded',
    'these changes do not fit into the room for your unmerged pull requests to this repository; delete one of them (server setting max_review_size)',
    { setting: 'max_review_size' },
  );
