import type { RepoType } from '../../../schemas/history.ts';
import type { JobRun } from '../../base/background/job.ts';
import type { Credentials } from '../../base/outbound/urls.ts';
import type { Branch } from './editor.ts';
import type { PreparedChange } from './push.ts';

/** One fork, import or pull. */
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
}

/** Moves history between repositories of one system. */
export interface Transfer {
  /** Of the remote URLs that it reads. */
  readonly schemes: string[];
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
}

export type Transfers = Record<RepoType, Transfer>;
