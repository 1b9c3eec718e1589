import type { RepoType } from '../../../schemas/history.ts';
import type { JobRun } from '../../base/background/job.ts';
import type { Credentials } from '../../base/outbound/urls.ts';
import type { Branch } from './editor.ts';
import type { Pointer } from './large-files.ts';
import type { PreparedChange } from './push.ts';
import type { RefValue } from './refs.ts';

/** One fork, import, pull or push to a mirror. */
export interface Work extends Pick<JobRun, 'signal' | 'report'> {
  /** For repositories in the making: on the same disk as the others, and removed afterwards. */
  stagingDir: string;
  /** For small files that no other user may read, and removed afterwards. */
  privateDir: string;
}

/** Another server, as a program sees it through the daemon's proxy. */
export interface RemoteSource {
  /** The real URL's. */
  scheme: string;
  /** What the program is to ask for. It leads nowhere but to that proxy. */
  url: string;
  /** The URL of the HTTP proxy to use, with its password. */
  proxy?: string;
  /** A shell command to run in place of `ssh`, and the variables that it needs. */
  ssh?: { command: string; env: Record<string, string> };
  /** Given only where the proxy cannot sign in for the program. */
  credentials?: Credentials | undefined;
}

export type Source = RemoteSource | { path: string };

export interface PullTarget {
  /** Only to be read. */
  path: string;
  force: boolean;
  /** Deletes the Git branches and tags, or the bookmarks, that the source lacks. The default branch stays. */
  prune: boolean;
  defaultBranch: Branch;
}

export interface Fetched {
  /** Undefined if there is nothing to push. It lies in the work's folders. */
  change: PreparedChange | undefined;
  /** Full names of the refs that were left out, since only `force` could move them. */
  diverged: string[];
  /** Those that the change brings. */
  pointers(): Promise<Pointer[]>;
}

/** A repository as it was at one moment, ready to go to a mirror. */
export interface Outgoing {
  /** Their files must be there before the history. */
  pointers: Pointer[];
  /** In what the mirror will differ from us. */
  warning?: string | undefined;
  /** Makes the mirror's refs the same as ours. It first uploads these largefiles, which LFS cannot carry. */
  send(largefiles: string[]): Promise<void>;
}

/** The heads of a forge's pull requests, in a repository that is made aside. */
export interface ForgeHeads {
  path: string;
  /**
   * What one of them adds to the first of the commits `against` that we have, or else to the branch. Undefined if
   * the forge no longer has it.
   */
  describe(
    number: number,
    order: { against: string[]; branch: string; limit: number },
  ): Promise<ForgeHead | undefined>;
}

export interface ForgeHead {
  head: string;
  base: string | null;
  /** Newest first. */
  changesets: string[];
  /** A branch or tag of our repository reaches it. */
  isInTarget: boolean;
  pointers(): Promise<Pointer[]>;
}

/** What an import from Gitea or GitHub needs beyond a clone. */
export interface ForgeReader {
  listRefs(remote: RemoteSource, work: Work): Promise<RefValue[]>;
  /** Only reads the repository in `path`. */
  fetchHeads(
    remote: RemoteSource,
    order: { path: string; numbers: number[] },
    work: Work,
  ): Promise<ForgeHeads>;
}

/** Moves history between repositories of one system. */
export interface Transfer {
  /** Of the remote URLs that it reads. */
  readonly schemes: string[];
  /** Of those that it can push to. */
  readonly mirrorSchemes: string[];
  /** Where the stock client looks for the LFS server of an HTTP remote. */
  lfsUrlOf(url: string): string;
  /** Absent in a system that those forges do not have. */
  readonly forge?: ForgeReader;
  /** Whether the URL alone shows that it is meant for this system. */
  claims(url: URL): boolean;
  /** Undefined unless the folder holds a repository of this system. */
  recognize(path: string): Promise<{ description: string } | undefined>;
  /** Makes a repository in a folder that does not exist yet. It needs nothing of its source afterwards. */
  clone(source: Source, path: string, work: Work): Promise<void>;
  /** What `clone` has made, as the limits of a push count it. */
  measure(path: string, work: Work): Promise<{ objects: number; expandedBytes: number }>;
  /** Variables with which hooks see all that `clone` has made as new. */
  hookEnvFor(path: string, work: Work): Promise<Record<string, string>>;
  /** Collects aside what the target lacks. */
  fetch(source: Source, target: PullTarget, work: Work): Promise<Fetched>;
  /** Puts those that the remote has into the folder, checked, flushed and named by their hashes. Reads `path`. */
  fetchLargefiles?(
    source: RemoteSource,
    order: { path: string; digests: string[]; folder: string },
    work: Work,
  ): Promise<void>;
  /** May be undefined for an empty repository. Without `withAllPointers`, it lists those of the history that the mirror lacks. */
  prepareMirror(
    mirror: RemoteSource,
    order: { path: string; withAllPointers: boolean },
    work: Work,
  ): Promise<Outgoing | undefined>;
}

export type Transfers = Record<RepoType, Transfer>;
