import type { RefKind } from '../../../../schemas/browse.ts';
import { AppError } from '../../../../schemas/errors.ts';
import { giveWay, isSliceOver, mapPaced, slicesOf } from '../../../base/system/pace.ts';
import { cutChangeset, LISTED } from '../../../vcs/contract/extent.ts';
import type {
  Activity,
  Bytes,
  DiffOptions,
  ExportedEntry,
  Extent,
  History,
  LogQuery,
  RawChange,
  RawChangeset,
  RawEntry,
  RawRef,
} from '../../../vcs/contract/history.ts';
import { type CommitGraph, countBelow, type Selection } from './commit-graph.ts';
import type { Commits } from './commits.ts';
import type { Diffs } from './diffs.ts';
import type { Exports } from './exports.ts';
import type { Files } from './files.ts';
import type { LfsContents } from './lfs-contents.ts';
import { isPlainPath } from './object-formats.ts';
import { isObjectId } from './objects.ts';
import type { PathHistory } from './path-history.ts';
import type { Source } from './processes.ts';
import type { Snapshot } from './snapshots.ts';

export interface Readers {
  commits: Commits;
  files: Files;
  contents: LfsContents;
  diffs: Diffs;
  exports: Exports;
  paths: PathHistory;
}

/** Entries that are checked for LFS pointers at once. */
const BATCH = 2000;

function numberOf(graph: CommitGraph, id: string): number {
  const commit = isObjectId(id) ? graph.ids.find(id) : -1;
  if (commit < 0) throw new AppError('not_found', `there is no commit \`${id}\``);
  return commit;
}

/**
 * One request's view of a repository: the refs as they were at its first call. The log holds what the refs
 * of `git_rev_filter` reach. A commit that only other refs reach, such as `refs/pull/1/head`, can be read but has no number.
 */
export class GitHistory implements History {
  readonly #readers: Readers;
  readonly #take: () => Promise<Snapshot>;
  #taken?: Promise<Snapshot>;

  constructor(readers: Readers, take: () => Promise<Snapshot>) {
    this.#readers = readers;
    this.#take = take;
  }

  async resolve(symbol: Bytes, kind?: RefKind): Promise<string | undefined> {
    const { graph, refs } = await this.#snapshot();
    const { ids, logged } = graph;
    if (kind) return refs.find(symbol, kind);
    if (symbol === 'tip') return logged > 0 ? ids.idOf(logged - 1) : undefined;
    // A full hash comes first, so that no ref can pose as a commit.
    if (isObjectId(symbol) && ids.find(symbol) >= 0) return symbol;
    const named = refs.find(symbol);
    if (named) return named;
    if (/^(0|[1-9]\d*)$/.test(symbol) && Number(symbol) < logged) return ids.idOf(Number(symbol));
    const commit = /^[\da-f]{4,64}$/i.test(symbol) ? ids.findByPrefix(symbol.toLowerCase()) : -1;
    return commit < 0 ? undefined : ids.idOf(commit);
  }

  async refs(): Promise<readonly RawRef[]> {
    return (await this.#snapshot()).refs.shown;
  }

  async changesets(ids: string[], extent: Extent = LISTED): Promise<RawChangeset[]> {
    const { source, graph, refs } = await this.#snapshot();
    const numbers = ids.map((id) => numberOf(graph, id));
    const commits = await this.#readers.commits.read(source, ids, extent.messageBytes);
    return mapPaced(ids.entries(), ([at, id]) => {
      const [number, commit, named] = [numbers[at]!, commits[at]!, refs.at(id)];
      const read = {
        id,
        revision: number < graph.logged ? number : null,
        parents: graph.idsOf(graph.parentsOf(number, extent.links + 1)),
        ...commit,
        branch: null,
        refs: named.slice(0, extent.links).map(({ kind, name }) => ({ kind, name })),
        refCount: named.length,
        marks: [],
      };
      return cutChangeset(read, extent);
    });
  }

  async log(query: LogQuery): Promise<{ ids: string[]; more: boolean; total: number | null }> {
    const snapshot = await this.#snapshot();
    const selection = selectionOf(snapshot, query);
    const end = query.skip + query.limit;
    if (query.path) {
      const ids = await this.#readers.paths.log(snapshot, selection, query.path, end + 1);
      const more = ids.length > end;
      return { ids: ids.slice(query.skip, end), more, total: more ? null : ids.length };
    }
    const selected = snapshot.graph.select(selection);
    const total = selected.length;
    const page = selected.subarray(Math.max(total - end, 0), Math.max(total - query.skip, 0));
    const ids = await mapPaced(page, (commit) => snapshot.graph.ids.idOf(commit));
    return { ids: ids.reverse(), more: end < total, total };
  }

  successors(): Promise<null> {
    return Promise.resolve(null);
  }

  async children(id: string): Promise<string[]> {
    const { graph } = await this.#snapshot();
    return mapPaced(graph.childrenOf(numberOf(graph, id)), (child) => graph.ids.idOf(child));
  }

  async neighbours(id: string, branch?: Bytes): Promise<{ previous: string | null; next: string | null }> {
    const snapshot = await this.#snapshot();
    const { graph } = snapshot;
    const commit = numberOf(graph, id);
    const selected = graph.select(selectionOf(snapshot, { branch }));
    const place = countBelow(selected, commit);
    const step = (by: number): string | null => {
      const neighbour = selected[place] === commit ? selected[place + by] : undefined;
      return neighbour === undefined ? null : graph.ids.idOf(neighbour);
    };
    return { previous: step(-1), next: step(1) };
  }

  async mergeBases(one: string, other: string): Promise<string[]> {
    const { graph } = await this.#snapshot();
    return graph.idsOf(graph.mergeBases([numberOf(graph, one)], [numberOf(graph, other)]));
  }

  async divergence(base: string, heads: string[]): Promise<{ ahead: number; behind: number }[]> {
    const { graph } = await this.#snapshot();
    const counts = [];
    for (const head of heads) {
      counts.push(graph.divergence(numberOf(graph, base), numberOf(graph, head)));
      if (isSliceOver()) await giveWay();
    }
    return counts;
  }

  async entry(id: string, path: Bytes): Promise<RawEntry | undefined> {
    const source = await this.#sourceWith(id);
    const entry = await this.#readers.files.entry(source, id, path);
    return entry && (await this.#readers.contents.resolve(source, [entry]))[0];
  }

  async list(id: string, folder: Bytes): Promise<RawEntry[]> {
    const source = await this.#sourceWith(id);
    const entries: RawEntry[] = [];
    for (const batch of slicesOf(await this.#readers.files.list(source, id, folder), BATCH))
      entries.push(...(await this.#readers.contents.resolve(source, batch)));
    return entries;
  }

  async *walk(id: string, folder: Bytes): AsyncGenerator<RawEntry[]> {
    const source = await this.#sourceWith(id);
    for await (const batch of this.#readers.files.walk(source, id, folder))
      yield await this.#readers.contents.resolve(source, batch);
  }

  async *exported(id: string): AsyncGenerator<ExportedEntry[]> {
    const [source, { exports }] = [await this.#sourceWith(id), this.#readers];
    const tree = this.walk(id, '');
    yield* (await exports.differFromTree(source, id)) ? exports.list(source, id, tree) : tree;
  }

  async sizes(contentIds: string[]): Promise<number[]> {
    return this.#readers.contents.sizes(await this.#sourceWith(), contentIds);
  }

  async *read(contentId: string): AsyncGenerator<Buffer> {
    yield* this.#readers.contents.read(await this.#sourceWith(), contentId);
  }

  async contents(contentIds: string[]): Promise<Buffer[]> {
    return this.#readers.contents.contents(await this.#sourceWith(), contentIds);
  }

  async subrepoSources(id: string): Promise<Map<Bytes, Bytes>> {
    return this.#readers.files.submodules(await this.#sourceWith(id), id);
  }

  async changes(base: string | null, head: string): Promise<RawChange[]> {
    const [source, { diffs, contents }] = [await this.#sourceWith(base, head), this.#readers];
    return contents.resolveChanges(source, await diffs.changes(source, { base, head }));
  }

  async blame(id: string, path: Bytes): Promise<string[]> {
    const entry = isPlainPath(path) ? await this.entry(id, path) : undefined;
    if (!entry || entry.kind === 'folder' || entry.kind === 'subrepo')
      throw new AppError('not_found', `there is no such file at revision ${id.slice(0, 12)}`, {
        field: 'path',
      });
    return this.#readers.paths.blame(await this.#sourceWith(id), id, path);
  }

  async *rawDiff(
    base: string | null,
    head: string,
    options: DiffOptions,
    path?: Bytes,
  ): AsyncGenerator<Buffer> {
    yield* this.#readers.diffs.rawDiff(await this.#sourceWith(base, head), { base, head }, options, path);
  }

  async *patch(id: string, options: DiffOptions): AsyncGenerator<Buffer> {
    const { source, graph } = await this.#snapshot();
    const [base = null] = graph.idsOf(graph.parentsOf(numberOf(graph, id), 1));
    yield* this.#readers.diffs.patch(source, { base, head: id }, options);
  }

  async activity(ids: string[], mostPaths = 0): Promise<Activity[]> {
    const changesets = await this.changesets(ids, { messageBytes: 0, links: 0 });
    const counts = await this.#readers.diffs.countFiles(await this.#sourceWith(), ids, mostPaths);
    const none = { added: 0, changed: 0, removed: 0 };
    return changesets.map(({ id, author, date }) => ({ author, date, ...(counts.get(id) ?? none) }));
  }

  #snapshot(): Promise<Snapshot> {
    return (this.#taken ??= this.#take());
  }

  /** Throws unless a ref reaches each of `ids`, so that git is never asked about an unreachable commit. */
  async #sourceWith(...ids: (string | null)[]): Promise<Source> {
    const { source, graph } = await this.#snapshot();
    for (const id of ids) if (id !== null) numberOf(graph, id);
    return source;
  }
}

function selectionOf({ graph, refs }: Snapshot, query: Omit<LogQuery, 'skip' | 'limit'>): Selection {
  const find = (id: string): number => numberOf(graph, id);
  const selection = {
    heads: query.heads?.map(find),
    excluded: query.excluded?.map(find),
    oldest: query.oldest === undefined ? undefined : find(query.oldest),
  };
  if (query.branch === undefined) return selection;
  const id = refs.find(query.branch, 'branch');
  if (id === undefined) return { heads: [] };
  const heads = selection.heads ? graph.mergeBases(selection.heads, [find(id)]) : [find(id)];
  return { ...selection, heads };
}
