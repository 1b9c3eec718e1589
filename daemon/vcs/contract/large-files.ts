import type { Bytes } from './history.ts';

// A large file is kept beside the history, under its hash: SHA-256 for an LFS object, and SHA-1 for a largefile.

/** A version of a file that stands for a large one: an LFS pointer, or the stand-in of a largefile. */
export interface Pointer {
  digest: string;
  /** A stand-in does not say. */
  size: number | null;
  /** One of the paths at which a checkout has it. */
  path: Bytes;
}

/** A large file, in a file on the repositories' disk. */
export interface LargeFile {
  digest: string;
  path: string;
}

/** Where a large file may lie outside its repository, best first. */
export type LargeFileSource = (digest: string) => string[];

/** Where one repository keeps its large files. */
export interface LargeFileStore {
  /** For files that are still arriving. It is on the same disk, and `Backend.recover` clears it. */
  draftDir: string;
  /** They hold all the files, and need not exist. */
  folders: string[];
  /** Holds a folder for each pull request to the repository, named by its number. */
  reviewDir: string;
  pathOf(digest: string): string;
}

/** Below a pull request's folder: the large files of its changesets, each named by its hash. */
export const KEPT_LARGE_FILES = 'large';

export const isLfs = (digest: string): boolean => digest.length === 64;

export const algorithmOf = (digest: string): 'sha1' | 'sha256' => (isLfs(digest) ? 'sha256' : 'sha1');

export const nounOf = (digest: string): string => (isLfs(digest) ? 'LFS object' : 'largefile');
