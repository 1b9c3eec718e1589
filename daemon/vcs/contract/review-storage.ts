import { AppError } from '../../../schemas/errors.ts';
import type { Branch, CommitWords, PreparedCommit } from './editor.ts';
import type { Bytes } from './history.ts';
import type { LargeFileSource, Pointer } from './large-files.ts';
import { showName } from './refs.ts';
import type { MergeMethod } from '../../../schemas/review.ts';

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
  /** Those of the source. */
  largeFiles: LargeFileSource;
  /** The folder with those that are kept for the pull request. */
  keptLargeFiles: string;
  /** The target has it already, on another branch. */
  isInTarget: boolean;
  branch: Branch;
  targetHead: string;
  /** Set where the changes start at another ancestor of `head` than the one that it shares with the target. */
  base: string | undefined;
  /** An empty folder on the repositories' disk. */
  workDir: string;
  signal: AbortSignal;
}

export interface MergePlan {
  method: MergeMethod;
  words: CommitWords;
  /** For `merge`: only moves the target to `head`, which descends from it. */
  fastForward: boolean;
  /** Those under review, parents first. For `rebase`, they form one line. */
  changesets: string[];
}

/** For `Kept.pullRequestId`: the merge queue's results. No pull request has this number. */
export const CANDIDATES = 0;

export type Trial = (
  | { outcome: 'fastForward' | 'merge' }
  | { outcome: 'conflicts'; conflicts: Bytes[] }
  | { outcome: 'impossible'; obstacle: string }
) & {
  /** The files in which the result differs from the target, if it was asked for and there is one. */
  paths?: Bytes[];
};

/** Keeps and merges the changesets of pull requests, for one system. It runs nothing that a repository names. */
export interface ReviewStorage {
  /** Within the target's own folder, so that it is moved, deleted and saved with it. */
  folderOf(place: Place): Promise<string>;
  /**
   * Makes an iteration readable through `HistoryReader.openKept`, durably. Safe to repeat. Returns the pointers in
   * what it brings from another repository, whose large files the caller is to keep.
   */
  keep(order: KeepOrder): Promise<Pointer[]>;
  /** Absent in a system that needs none. Each writes refs, so call it in that repository's turn. */
  refs?: {
    /** Before `keep`: holds on to what the iteration needs of the target's own history. */
    pin(order: Omit<KeepOrder, 'room'>): Promise<void>;
    unpin(place: Place): Promise<void>;
    /** Lets clients of the source fetch this head by `pullCommand`; null ends that. */
    publish(sourcePath: string, id: number, head: string | null): Promise<void>;
  };
  pullCommand(id: number, head: string): string;
  tryMerge(order: MergeOrder, withPaths: boolean): Promise<Trial>;
  /** For a trial that succeeded. The target is only read. The same order and plan give the same changeset. */
  prepareMerge(order: MergeOrder, plan: MergePlan): Promise<PreparedCommit>;
  /**
   * For a system in which pushing a merged result would land it. Clients can then pull it by its hash, and only so.
   * Elsewhere the merge queue pushes a branch.
   */
  candidates?: {
    /** Prepares the merge, and keeps it under `CANDIDATES`. Returns its hash. */
    keep(order: MergeOrder, plan: MergePlan): Promise<string>;
    drop(targetPath: string, changeset: string): Promise<void>;
  };
}

/** A rebase can conflict where a merge of the whole does not. */
export const stepConflicts = (changeset: string, paths: Bytes[]): AppError =>
  new AppError(
    'conflict',
    `${changeset.slice(0, 12)} cannot be put on the target by this method; it conflicts in: ${paths.slice(0, 10).map(showName).join(', ')}`,
    { field: 'method' },
  );

export const nothingLeft = (): AppError =>
  new AppError('conflict', 'the target has these changes already, so nothing would be left', {
    field: 'method',
  });

export const outOfRoom = (): AppError =>
  new AppError(
    'limit_exceeded',
    'these changes do not fit into the room for your unmerged pull requests to this repository; delete one of them (server setting max_review_size)',
    { setting: 'max_review_size' },
  );
