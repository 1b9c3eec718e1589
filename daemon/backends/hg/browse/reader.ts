import { buffer } from 'node:stream/consumers';
import { LRUCache } from 'lru-cache';
import { MiB } from '../../../../schemas/units.ts';
import { mapPaced } from '../../../base/system/pace.ts';
import { cutBytes, cutChangeset, LISTED, NAME_BYTES } from '../../../vcs/contract/extent.ts';
import type { History, HistoryReader, RawRef } from '../../../vcs/contract/history.ts';
import { keptBundle } from '../review/kept-bundles.ts';
import type { Call, StreamCalls, ValueCalls } from './calls.ts';
import { type ReaderParts, ReaderPool } from './reader-pool.ts';

/** By the folder or bundle that they are read from. */
type KnownRefs = LRUCache<string, { version: string; refs: RawRef[] }>;

const REFS_MEMORY = 64 * MiB;

export function openMercurialHistory(parts: ReaderParts): HistoryReader {
  const pool = new ReaderPool(parts);
  const known: KnownRefs = new LRUCache({
    maxSize: REFS_MEMORY,
    // A list that is larger still must be kept, or each page would read it anew.
    sizeCalculation: ({ refs }) =>
      Math.min(
        refs.reduce((size, { name }) => size + 300 + name.length, 1000),
        REFS_MEMORY * 0.75,
      ),
  });
  return {
    open: (place) => historyOf(pool, known, [place]),
    openUnion: (place, other) => historyOf(pool, known, [place, other]),
    openKept: (place, { pullRequestId, heads }) =>
      historyOf(
        pool,
        known,
        heads.map((head) => ({ ...place, bundle: keptBundle(place.path, pullRequestId, head) })),
      ),
    close: () => pool.close(),
  };
}

function historyOf(pool: ReaderPool, known: KnownRefs, places: Call['places']): History {
  const ask = <Name extends keyof ValueCalls>(name: Name, ...args: Parameters<ValueCalls[Name]>) =>
    pool.ask({ places, name, args }) as Promise<Awaited<ReturnType<ValueCalls[Name]>>>;
  const stream = <Name extends keyof StreamCalls>(name: Name, ...args: Parameters<StreamCalls[Name]>) =>
    pool.stream({ places, name, args });
  // JSON has no infinity.
  const finite = (count: number): number => Math.min(count, 2 ** 31);

  return {
    resolve: async (symbol, kind) => (await ask('resolve', symbol, kind ?? null)) ?? undefined,
    async refs() {
      const key = places[0]!.bundle ?? places[0]!.path;
      const old = known.get(key);
      const { version, refs } = await ask('refs', old?.version ?? null);
      if (refs) known.set(key, { version, refs });
      return refs ?? old!.refs;
    },
    async changesets(ids, extent = LISTED) {
      const read = await ask('changesets', ids, extent.messageBytes + 1, NAME_BYTES + 1, extent.links);
      return mapPaced(read, (changeset) => cutChangeset(changeset, extent));
    },
    log: (query) => ask('log', { ...query, limit: finite(query.limit) }),
    children: (id) => ask('children', id),
    successors: (symbol) => ask('successors', symbol),
    neighbours: (id, branch, branchKind) => ask('neighbours', id, branch ?? null, branchKind ?? null),
    divergence: (base, heads) => ask('divergence', base, heads),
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
    contents: async (contentIds) => splitContents(await buffer(stream('contents', contentIds))),
    subrepoSources: async (id) => new Map(await ask('subrepoSources', id)),
    changes: (base, head) => ask('changes', base, head),
    blame: (id, path) => ask('blame', id, path),
    rawDiff: (base, head, options, path) =>
      stream('rawDiff', base, head, { ...options, context: finite(options.context) }, path ?? null),
    patch: (id, options) => stream('patch', id, { ...options, context: finite(options.context) }),
    activity: async (ids, mostPaths = 0) =>
      (await ask('activity', ids, NAME_BYTES + 1, mostPaths)).map((row) => ({
        ...row,
        author: cutBytes(row.author, NAME_BYTES),
      })),
  };
}

function splitContents(bytes: Buffer): (Buffer | null)[] {
  const contents: (Buffer | null)[] = [];
  for (let at = 0; at < bytes.length;) {
    const length = bytes.readInt32BE(at);
    at += 4;
    contents.push(length < 0 ? null : bytes.subarray(at, (at += length)));
  }
  return contents;
}
