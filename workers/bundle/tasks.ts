import type { PushLimits } from '../../schemas/settings/push-limits.ts';

export interface SpoolOptions {
  /** The file to create. It gets the bundle without its compression. */
  spoolPath: string;
  /** The folder to create for the revlogs that start in the bundle, which the spool then lacks. */
  stagePath?: string | undefined;
  limits: PushLimits;
  minFreeDisk: number;
}

/** Revlogs with revisions that the worker could not hash, mostly because their base is not in the bundle. */
export interface UncheckedLogs {
  /** Folders of manifests; the root is the empty name. Names hold one character for each byte. */
  manifests: string[];
  files: string[];
}

export interface BundleSummary {
  format: 1 | 2;
  revisions: number;
  /** Some revlogs were staged. */
  hasStage: boolean;
  /** The largest revision or part in the spool: Mercurial holds each whole in memory. */
  largestItem: number;
  /** The full size of all revisions outside `unchecked`. */
  checkedSize: number;
  /** It may hold LFS pointers, or the stand-ins of largefiles. */
  hasPointers: boolean;
  /** `all` when there are too many to list. */
  unchecked: UncheckedLogs | 'all';
}
