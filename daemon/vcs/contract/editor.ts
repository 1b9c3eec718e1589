import type { Bytes, RawRef } from './history.ts';
import type { PreparedChange } from './push.ts';

/** A branch or a bookmark. */
export type Branch = Pick<RawRef, 'kind' | 'name'>;

/** A commit that changes one file. The caller has checked that the path fits the parent's files. */
export interface FileCommit {
  branch: Branch;
  /** Null for a repository's first commit. */
  parent: string | null;
  path: Bytes;
  /** Null removes the file. A file that exists keeps its mode. */
  content: Buffer | null;
  /** Neither part holds angle brackets or control characters. */
  author: { name: string; email: string };
  message: string;
  /** Unix seconds. */
  time: number;
}

export type CommitWords = Pick<FileCommit, 'author' | 'message' | 'time'>;

/** It is refused if the branch has moved by the time that it is pushed. */
export interface PreparedCommit extends PreparedChange {
  changeset: string;
}

/** Makes commits for one system. It only reads the repository in `path`. */
export interface Editor {
  /** Where a repository's first commit goes. */
  firstBranch(path: string): Promise<Branch>;
  /** What a clone checks out if it exists, and so the choice among branches that share a head. */
  mainBranch(path: string): Promise<Branch>;
  prepare(path: string, commit: FileCommit): Promise<PreparedCommit>;
}
