import type { RepoType } from '../../../schemas/history.ts';
import type { FolderCopy } from '../../base/system/folder-copy.ts';

/** Looks after the folders of one system's repositories. It needs no store, so any process can use it. */
export interface Maintenance {
  /** Absent in a system that needs no upkeep. */
  tidying?: {
    /** Cheap enough to ask after each push. */
    isDue(path: string): Promise<boolean>;
    /** It is quick and takes the locks of refs, so call it in the repository's turn. */
    packRefs(path: string, signal: AbortSignal): Promise<void>;
    /** Safe beside pushes and clones, unless it prunes. */
    run(path: string, prune: boolean, signal: AbortSignal): Promise<void>;
  };
  /** What the system finds wrong with one pack, at low priority. Absent in a system without packs. */
  checkPack?(path: string, packName: string, signal: AbortSignal): Promise<string | undefined>;
  /** What the system's own check finds wrong. */
  verify(path: string, quick: boolean, signal: AbortSignal): Promise<string[]>;
  /** Those of these hashes that the repository does not hold. */
  lacking(path: string, ids: string[]): Promise<string[]>;
  /** Makes a sound copy, though pushes go on. Returns what a restore would need besides. */
  copy(folderCopy: FolderCopy): Promise<string | undefined>;
}

export type MaintenanceByType = Record<RepoType, Maintenance>;
