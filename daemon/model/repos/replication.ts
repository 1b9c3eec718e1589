import type { RepoRecord } from './records.ts';

/**
 * How a cluster's leader puts repositories' files in the log. What is written to a folder is not durable, and must not
 * be acknowledged, until it is logged. Paths are absolute, and name files or folders that need not exist.
 */
export interface Replication {
  /** Aborts when this node's folders may no longer be as its store says. Once they are again, there is a new one. */
  readonly soundness: AbortSignal;
  /** Begins one change. The caller must close it. */
  open(repo: RepoRecord): FolderChange;
  /** In the turn: runs work that changes refs or settings, or else these paths, and logs what it leaves. */
  during<Result>(repo: RepoRecord, work: () => Promise<Result>, paths?: string[]): Promise<Result>;
  /** Logs these paths as they are now. For what readers find only through the store, and so without the turn. */
  logPaths(repo: RepoRecord, paths: string[]): Promise<void>;
  /** In the turn: logs the whole folder, if its refs or settings are not those in the log. */
  logStrayChanges(repoId: number): Promise<void>;
  /** Logs the whole folder, and takes the turn only for the end of that. */
  logAll(repo: RepoRecord, inTurn: (work: () => Promise<void>) => Promise<void>): Promise<void>;
  /** The request in hand reads this folder, so its reply waits while that is ahead of the log. */
  noteRead(folder: string): void;
  /** Resolves once all that is in the folder now is logged. Rejects if it will be undone. */
  whenLogged(folder: string): Promise<void>;
}

export interface FolderChange {
  /** Uploads this file, or those in this folder, while they grow. Only their first and last bytes may still change. */
  follow(path: string): void;
  /** Uploads what these hold, and throws if the object store is away. `log` looks at them again. */
  prepare(paths: string[]): Promise<void>;
  /** The same for a new repository that is still aside. `log` then takes all of it. */
  prepareNew(path: string): Promise<void>;
  /** Call before readers can see the change. They wait from here until `log`. */
  begin(): void;
  /** If it fails after `begin`, the node stops leading and undoes the change. */
  log(): Promise<void>;
  /** Does the same if `begin` was called, and `log` was not. */
  close(): void;
}
