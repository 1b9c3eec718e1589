import type { RepoType } from '../../../schemas/history.ts';
import type { FolderCopy } from '../../base/system/folder-copy.ts';
import type { FileLayout } from './file-layout.ts';
import type { LargeFileStore, Pointer } from './large-files.ts';

export interface RejectedPack {
  packName: string;
  problem: string;
}

export interface Lock {
  /** Its path in the repository. */
  name: string;
  takenAt: number;
}

/** What is left of work on refs once it no longer needs the repository's turn. */
export interface Aftermath {
  ended: Promise<void>;
  /** Call at the start of each turn until it has ended, and of one more. */
  beforeTurn(): Promise<void>;
}

/** Looks after the folders of one system's repositories. It needs no store, so any process can use it. */
export interface Maintenance {
  /** Absent in a system that needs no upkeep. */
  tidying?: {
    /** Like `hasManyLooseRefs`, cheap enough to ask after each push. */
    isDue(path: string): Promise<boolean>;
    /** The most that `run` has to read. */
    bytes(path: string): Promise<number>;
    hasManyLooseRefs(path: string): Promise<boolean>;
    /** It takes the locks of refs, so call it in the repository's turn. */
    packRefs(path: string, signal: AbortSignal): Promise<Aftermath>;
    /** Safe beside pushes and clones, unless it prunes. */
    run(path: string, prune: boolean, signal: AbortSignal): Promise<void>;
  };
  /** What the system finds wrong with these packs, at low priority. Absent in a system without packs. */
  checkPacks?(path: string, packNames: string[], signal: AbortSignal): Promise<RejectedPack[]>;
  /** What the system's own check finds wrong. */
  verify(path: string, quick: boolean, signal: AbortSignal): Promise<string[]>;
  largeFiles(path: string): Promise<LargeFileStore>;
  /** One for each large file that its history names. `formerHeads` count as history, if it still has them. */
  pointers(path: string, signal: AbortSignal, formerHeads?: string[]): Promise<Pointer[]>;
  /** The locks in the folder, apart from those of `run`, `verify` or another program that is known to be running. */
  locks(path: string): Promise<Lock[]>;
  /**
   * Clears what `run`, `verify` or the making of a merge left when its process died. Unless `isDead` says so, it
   * may still be running on another machine; the result is then false, and one must ask again later.
   */
  clearLeftovers(path: string, isDead: boolean): Promise<boolean>;
  /** Those of these hashes that the repository does not hold. */
  lacking(path: string, ids: string[]): Promise<string[]>;
  /** Makes a sound copy, though pushes go on. Returns what a restore would need besides. */
  copy(folderCopy: FolderCopy): Promise<string | undefined>;
  fileLayout: FileLayout;
}

export type MaintenanceByType = Record<RepoType, Maintenance>;
