import type { AppError } from '../../../schemas/errors.ts';
import type { Bytes, RawRef } from './history.ts';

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

/** The one request with which a client would push a commit. The server refuses it if the branch has moved. */
export interface PreparedPush {
  changeset: string;
  /** What follows the repository's URL. */
  endpoint: string;
  query: string;
  headers: Record<string, string>;
  body: Buffer;
  /** A file that follows `body`. */
  rest?: { path: string; size: number };
  /** What hooks printed, and a refusal that does not end the push as failed. A lost race is a `conflict`. */
  readReply(reply: Buffer): Promise<{ output: string; refusal: AppError | undefined }>;
}

/** Makes commits for one system. It only reads the repository in `path`. */
export interface Editor {
  /** Where a repository's first commit goes. */
  firstBranch(path: string): Promise<Branch>;
  /** What a clone checks out if it exists, and so the choice among branches that share a head. */
  mainBranch(path: string): Promise<Branch>;
  prepare(path: string, commit: FileCommit): Promise<PreparedPush>;
}
