import type { ChangesetPart, FileKind, FileStatus, RefKind } from '../../../schemas/browse.ts';

/** Neither system fixes an encoding, so names and messages are held a character for each byte. */
export type Bytes = string;

export interface RawChangeset {
  id: string;
  /** Its place in the log, counted from 0 at the oldest. Null if the log does not hold it. */
  revision: number | null;
  parents: string[];
  /** The id of its tree, or of its manifest. */
  tree: string;
  /** `Name <address>`. */
  author: Bytes;
  /** Unix milliseconds, and minutes east of UTC. */
  date: number;
  zone: number;
  committer: { name: Bytes; date: number } | null;
  message: Bytes;
  /** Of `author`, `committer` and `message`, if the changeset says. */
  encoding: string | null;
  /** The named branch that it is on. Null in Git. */
  branch: Bytes | null;
  /** Of a Mercurial draft. */
  topic?: Bytes;
  /** What Mercurial has amended, rebased or folded into it, as the changeset itself says. */
  copiedFrom?: string[];
  /** The refs that point at it. */
  refs: { kind: RefKind; name: Bytes }[];
  refCount: number;
  /** Such as `draft`, `obsolete` or `closed`. */
  marks: string[];
  /** What goes beyond the extent that was asked for, and so holds only its start. */
  cut: ChangesetPart[];
}

/** How much of a changeset is read. See extent.ts. */
export interface Extent {
  messageBytes: number;
  /** Of parents, and of refs. */
  links: number;
}

export interface RawRef {
  kind: RefKind;
  name: Bytes;
  id: string;
  closed: boolean;
}

export interface RawEntry {
  /** From the root, without outer slashes. Empty for the root. */
  path: Bytes;
  kind: FileKind;
  /**
   * For a file or link: names its content within the repository, for `read`, `sizes` and caches. It says
   * nothing of other repositories: whoever pushes a censored file to Mercurial chooses its id.
   * For a subrepository: the revision that it is at. Else empty.
   */
  contentId: string;
}

export interface ExportedEntry extends RawEntry {
  /** Stands in for what is stored. Read it before asking for the next batch. */
  converted?: { size: number; content: Buffer | AsyncIterable<Buffer> };
}

/** Starts the content id of a file that is kept beside the history: in Git LFS, or as a largefile. */
export const LARGE_FILE = 'large-';
export const isLargeFile = (contentId: string): boolean => contentId.startsWith(LARGE_FILE);

export interface RawChange {
  status: FileStatus;
  before: RawEntry | null;
  after: RawEntry | null;
}

/** The most files that are compared or listed in one go. A few small Git trees can name billions. */
export const MOST_FILES = 1_000_000;

/** For MOST_FILES, a long path counts as several. */
export const countPath = (path: Bytes): number => Math.ceil(path.length / 256);

/** Chooses changesets, newest first. All conditions hold together. */
export interface LogQuery {
  /** Only these and their ancestors. */
  heads?: string[];
  /** Not these, nor their ancestors. */
  excluded?: string[];
  /** Only this and its descendants. */
  oldest?: string;
  /** Mercurial: on this named branch, in this topic, or reachable from this bookmark. Git: reachable from this branch. */
  branch?: Bytes;
  /** Chooses between refs of that name; the branch if absent. */
  branchKind?: RefKind;
  /** Only those that change this file or folder. A file is followed across renames. */
  path?: Bytes;
  skip: number;
  limit: number;
}

export interface DiffOptions {
  context: number;
  ignoreWhitespace: boolean;
}

export interface Activity {
  /** Cut as in a changeset. */
  author: Bytes;
  date: number;
  added: number;
  changed: number;
  removed: number;
  /** Those files, if they were asked for and are few. A renamed one is removed and added. */
  paths?: Record<'added' | 'changed' | 'removed', Bytes[]>;
}

/**
 * Reads one repository from warm processes. Ids are full hashes that `resolve` or this history gave.
 * Secret and hidden changesets, and objects that no ref reaches, do not exist here.
 * Ending an iteration early stops the work behind it.
 */
export interface History {
  /** A hash or its start, a number, a ref's name, or `tip`: the newest changeset on any branch. */
  resolve(symbol: Bytes, kind?: RefKind): Promise<string | undefined>;
  /** The same array while the refs stay as they are, so that what is worked out from it can be kept. */
  refs(): Promise<readonly RawRef[]>;
  /** In the order asked for. The extent is `LISTED` if absent. */
  changesets(ids: string[], extent?: Extent): Promise<RawChangeset[]>;
  /** `total` is null where counting would cost more than the page. */
  log(query: LogQuery): Promise<{ ids: string[]; more: boolean; total: number | null }>;
  children(id: string): Promise<string[]>;
  /** What the changeset with this hash, or start of one, was last rewritten as. It may be hidden. Null unless it is obsolete. */
  successors(symbol: string): Promise<string[] | null>;
  /** One step each way in the log, or in the log of `branch`. */
  neighbours(
    id: string,
    branch?: Bytes,
    branchKind?: RefKind,
  ): Promise<{ previous: string | null; next: string | null }>;
  /** For each of `heads`, how many changesets only it has, and how many only `base` has. */
  divergence(base: string, heads: string[]): Promise<{ ahead: number; behind: number }[]>;
  /** The newest common ancestors. */
  mergeBases(one: string, other: string): Promise<string[]>;

  entry(id: string, path: Bytes): Promise<RawEntry | undefined>;
  /** What a folder holds directly. */
  list(id: string, folder: Bytes): Promise<RawEntry[]>;
  /** Everything below a folder except folders, in batches. */
  walk(id: string, folder: Bytes): AsyncIterable<RawEntry[]>;
  /** The same for the root, as the system's own archives have it. Absent if those hold just what is stored. */
  exported?(id: string): AsyncIterable<ExportedEntry[]>;
  sizes(contentIds: string[]): Promise<number[]>;
  /** Under back-pressure and in bounded memory. A slow reader delays no other call. */
  read(contentId: string): AsyncIterable<Buffer>;
  /** Whole, and in one round trip: for files whose sizes the caller has checked. Null for one that is censored. */
  contents(contentIds: string[]): Promise<(Buffer | null)[]>;
  /** Where each subrepository comes from, by path, as the repository states it. */
  subrepoSources(id: string): Promise<Map<Bytes, Bytes>>;

  /** With renames and copies, by path. A `base` of null is the empty tree. */
  changes(base: string | null, head: string): Promise<RawChange[]>;
  /** For each line of a file, the changeset that wrote it. */
  blame(id: string, path: Bytes): Promise<string[]>;
  /** The system's own Git-style diff, binary files included, never cut. */
  rawDiff(base: string | null, head: string, options: DiffOptions, path?: Bytes): AsyncIterable<Buffer>;
  /** One changeset as `git am` or `hg import` takes it. */
  patch(id: string, options: DiffOptions): AsyncIterable<Buffer>;
  /** For each of these changesets, in order; a merge counts no files. `mostPaths` is counted as by `countPath`. */
  activity(ids: string[], mostPaths?: number): Promise<Activity[]>;
}

/** A repository's folder, with a count that goes up whenever its history changes. */
export interface HistoryPlace {
  path: string;
  generation: number;
}

/** Changesets that are kept beside a repository for one of its pull requests. */
export interface Kept {
  pullRequestId: number;
  /** Of one or two iterations. */
  heads: string[];
}

export interface HistoryReader {
  /** Cheap; call it for each request. */
  open(place: HistoryPlace): History;
  /** Sees the changesets of both, and writes to neither. Resolve symbols in each one first. */
  openUnion(place: HistoryPlace, other: HistoryPlace): History;
  /** Also sees what is kept, and may see hidden changesets: never resolve a user's symbol in it. */
  openKept(place: HistoryPlace, kept: Kept): History;
  close(): Promise<void>;
}
