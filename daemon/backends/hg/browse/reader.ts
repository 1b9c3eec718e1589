import type { History, HistoryReader } from '../../../vcs/contract/history.ts';
import { keptBundle } from '../review/kept-bundles.ts';
import type { Call, StreamCalls, ValueCalls } from './calls.ts';
import { type ReaderParts, ReaderPool } from './reader-pool.ts';

export function openMercurialHistory(parts: ReaderParts): HistoryReader {
  const pool = new ReaderPool(parts);
  return {
    open: (place) => historyOf(pool, [place]),
    openUnion: (place, other) => historyOf(pool, [place, other]),
    openKept: (place, { pullRequestId, heads }) =>
      historyOf(
        pool,
        heads.map((head) => ({ ...place, bundle: keptBundle(place.path, pullRequestId, head) })),
      ),
    close: () => pool.close(),
  };
}

function historyOf(pool: ReaderPool, places: Call['places']): History {
  const ask = <Name extends keyof ValueCalls>(name: Name, ...args: Parameters<ValueCalls[Name]>) =>
    pool.ask({ places, name, args }) as Promise<Awaited<ReturnType<ValueCalls[Name]>>>;
  const stream = <Name extends keyof StreamCalls>(name: Name, ...args: Parameters<StreamCalls[Name]>) =>
    pool.stream({ places, name, args });
  // JSON has no infinity.
  const finite = (count: number): number => Math.min(count, 2 ** 31);

  return {
    resolve: async (symbol, kind) => (await ask('resolve', symbol, kind ?? null)) ?? undefined,
    refs: () => ask('refs'),
    changesets: (ids) => ask('changesets', ids),
    log: (query) => ask('log', { ...query, limit: finite(query.limit) }),
    children: (id) => ask('children', id),
    neighbours: (id, branch) => ask('neighbours', id, branch ?? null),
    mergeBases: (one, other) => ask('mergeBases', one, other),
    entry: async (id, path) => (await ask('entry', id, path)) ?? undefined,
    list: (id, folder) => ask('list', id, folder),
    async *walk(id, folder) {
      for (let cursor: number | null = 0; cursor !== null;) {
        const batch: ReturnType<ValueCalls['walk']> = await ask('walk', id, folder, cursor);
        if (batch.entries.length > 0) yield batch.entries;
        cursor = batch.cursor;
      }
    },
    sizes: (contentIds) => ask('sizes', contentIds),
    read: (contentId) => stream('read', contentId),
    subrepoSources: async (id) => new Map(await ask('subrepoSources', id)),
    changes: (base, head) => ask('changes', base, head),
    blame: (id, path) => ask('blame', id, path),
    rawDiff: (base, head, options, path) =>
      stream('rawDiff', base, head, { ...options, context: finite(options.context) }, path ?? null),
    patch: (id, options) => stream('patch', id, { ...options, context: finite(options.context) }),
    activity: (ids) => ask('activity', ids),
  };
}
