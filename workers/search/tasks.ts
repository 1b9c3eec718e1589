import type { SearchHit, SearchType } from '../../schemas/methods/search.ts';
import type { Expression } from '../../schemas/search-syntax.ts';

/** The two kinds of documents in an index, each with its own segments. */
export type DocumentKind = 'files' | 'commits';

/** What the daemon reads of a manifest. */
export interface Summary {
  /** Names the state of the repository that is indexed; empty while none is in full. */
  stamp: string;
  files: number;
  commits: number;
  bytes: number;
}

export interface FileInput {
  /** Differs whenever path or content does. */
  identity: string;
  path: string;
  shownPath: string;
  /** Null if only the path is to be found. */
  content: Uint8Array | null;
}

export interface CommitInput {
  id: string;
  parents: string[];
  author: string;
  date: number;
  message: string;
  added: string[];
  removed: string[];
  changed: string[];
}

export interface UpdateInput {
  folder: string;
  kind: DocumentKind;
  /** For files: the revision that they are read from, and the ref that leads to it. */
  rev: string;
  ref: SearchHit['ref'];
  /** Names the settings that decide what a document holds. What was made under others is not reused. */
  recipe: string;
  /** Identifies a request to rebuild. If it differs from the last one, no indexed document is reused. */
  rebuild: string | undefined;
  /** Reads every page first. */
  verify: boolean;
}

/** Where a search goes on: after this key in this repository. */
export type Position = [type: SearchType, foldedRepo: string, key: string];

export interface SearchedRepo {
  id: number;
  name: string;
  folder: string;
  /** The `Summary.stamp` of an index that is up to date. */
  stamp: string;
}

export interface SearchInput {
  expression: Expression;
  types: SearchType[];
  repos: SearchedRepo[];
  after: Position | undefined;
  limit: number;
  timeoutMs: number;
}

export interface SearchOutput {
  items: SearchHit[];
  next: Position | null;
  cutShort: boolean;
  /** Ids of repositories. Those that are damaged are behind too. */
  behind: number[];
  damaged: number[];
}

/** One update at a time, on one thread: `begin`, then `missing` and `add…` in turns, then `publish`. */
export interface UpdateTasks {
  /** Returns false if this revision's files are indexed already. */
  begin(input: UpdateInput): boolean;
  /** Notes that these documents exist, and gives the places of those that the index lacks. */
  missing(identities: string[]): number[];
  addFiles(input: { files: FileInput[]; encodings: readonly string[] }): void;
  addCommits(commits: CommitInput[]): void;
  /** Drops the documents that were not named, and shows the result to searches. */
  publish(stamp: string): Summary;
}

export interface UpdateCall {
  name: keyof UpdateTasks;
  input: unknown;
}

/** Errors lose their class and code on the way out of a thread. */
export type UpdateReply = { value: unknown } | { failure: 'damaged' | 'diskFull' };
