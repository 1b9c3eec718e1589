// What the daemon asks of extension/browsing. Arguments go by position, and a missing one is null.
import type { RefKind } from '../../../../schemas/browse.ts';
import type {
  Activity,
  Bytes,
  DiffOptions,
  History,
  HistoryPlace,
  RawChangeset,
  RawEntry,
  RawRef,
} from '../../../vcs/contract/history.ts';

type AsInHistory =
  | 'log'
  | 'children'
  | 'successors'
  | 'mergeBases'
  | 'divergence'
  | 'list'
  | 'sizes'
  | 'changes'
  | 'blame';

/** Each is answered by the `value` of an ending. */
export interface ValueCalls extends Pick<History, AsInHistory> {
  resolve(symbol: Bytes, kind: RefKind | null): string | null;
  /** `refs` is null if `version` is the known one. */
  refs(knownVersion: string | null): { version: string; refs: RawRef[] | null };
  /** The numbers are the most bytes or refs to send. */
  changesets(ids: string[], message: number, name: number, refs: number): Omit<RawChangeset, 'cut'>[];
  activity(ids: string[], name: number, paths: number): Activity[];
  neighbours(id: string, branch: Bytes | null, branchKind: RefKind | null): ReturnType<History['neighbours']>;
  entry(id: string, path: Bytes): RawEntry | null;
  /** Starts at the cursor 0. */
  walk(id: string, folder: Bytes, cursor: number): { entries: RawEntry[]; cursor: number | null };
  subrepoSources(id: string): [path: Bytes, source: Bytes][];
}

/** Each is answered by data frames and then an ending. */
export interface StreamCalls extends Pick<History, 'read' | 'patch'> {
  /** Each is its length as a big-endian int32, -1 if it is censored, and then its bytes. */
  contents(contentIds: string[]): AsyncIterable<Buffer>;
  rawDiff(base: string | null, head: string, options: DiffOptions, path: Bytes | null): AsyncIterable<Buffer>;
}

export interface Call {
  /** One repository, or the two of a union. A `bundle` is a file that is read as if it had been pulled in. */
  places: (HistoryPlace & { bundle?: string })[];
  name: keyof ValueCalls | keyof StreamCalls;
  args: unknown[];
}
