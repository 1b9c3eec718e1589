import type { FileDiff } from '../../../schemas/methods/diffs.ts';
import { fixedSource, type Source } from '../../data/query.ts';
import type { Result } from '../../data/rpc.ts';
import type { Named } from '../../parts/changesets/links.ts';
import type { DiffOptions } from './options.ts';

/**
 * Comments and their forms, shown between a diff's lines. A spot is `o12` or `n12`: a line of the old or
 * the new side.
 */
export interface FileNotes {
  bySpot: Map<string, unknown>;
  /** Starts a note at a spot; undefined where none may be written. */
  starter(spot: string): (() => void) | undefined;
}

/** Where a diff comes from. */
export interface DiffOrigin {
  list(options: DiffOptions & { limit: number; after?: string }): Source<Result<'diff.list'>>;
  /** `ends` are the hashes that `list` gave. */
  get(
    ends: { base: string | null; head: string },
    options: DiffOptions & { path: string },
  ): Source<FileDiff | null>;
  /** The repository in which each side's files can be opened, if any. */
  holders: { before?: Named; after?: Named };
  /** Where a file of either side is served, if not by its holder. */
  rawAddress?: (changeset: string, path: string) => string;
  /** The changeset that fragments name, if the diff is of one. */
  anchorId?: string;
  notes?: (path: string) => FileNotes;
  /** A file that the address points into. Files are loaded as far as that one. */
  wantedPath?: string | undefined;
  /** Lets the reader tick files off, which folds them. */
  viewed?: { has(path: string): boolean; set(path: string, isViewed: boolean): void } | undefined;
  /** The page lists the files itself. */
  hasNoIndex?: true;
}

interface Revisions {
  repo: Named & { id: number };
  otherRepo?: string;
  /** The first parent of `head` if absent. */
  base?: string;
  head: string;
}

export const between = ({ repo, otherRepo, base, head }: Revisions): DiffOrigin => ({
  list: (options) => fixedSource('diff.list', { repo: repo.id, otherRepo, base, head, ...options }),
  get: (ends, options) =>
    fixedSource('diff.get', {
      repo: repo.id,
      otherRepo,
      base: ends.base ?? undefined,
      head: ends.head,
      ...options,
    }),
  holders: { before: repo, after: { name: otherRepo ?? repo.name } },
});

export const ofChangeset = (repo: Revisions['repo'], id: string): DiffOrigin => ({
  ...between({ repo, head: id }),
  anchorId: id,
});
