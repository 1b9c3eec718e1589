import type { Bytes, RawRef } from './history.ts';
import type { PreparedChange } from './push.ts';

/** A branch, a bookmark or a topic. */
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

export type CommitWords = Pick<FileCommit, 'author' | 'message' | 'time'> & {
  /** The author if absent. Mercurial has none. */
  committer?: FileCommit['author'];
};

/** It is refused if the branch has moved by the time that it is pushed. */
export interface PreparedCommit extends PreparedChange {
  changeset: string;
}

/** A ref to make or to remove. The caller has checked that it is absent, or present. */
export interface RefOrder extends CommitWords {
  ref: Branch;
  /** The changeset that it points at, or is to. */
  id: string;
  removes: boolean;
  /** For a system that keeps tags in commits: the head that those go on. It throws if there is none. */
  findTagHead(): Promise<{ branch: Branch; id: string | null }>;
}

/** Makes commits and refs for one system. It only reads the repository in `path`. */
export interface Editor {
  prepare(path: string, commit: FileCommit): Promise<PreparedCommit>;
  /** Throws for a kind or a name that the system does not take. Without a message it makes one up. */
  prepareRef(path: string, order: RefOrder): Promise<PreparedChange>;
}
