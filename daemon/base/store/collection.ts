import { compareKeys, type Database, type Key } from 'lmdb';
import { AppError } from '../../../schemas/errors.ts';
import type { Page, Paging } from '../../../schemas/method.ts';
import { foldName } from '../../../schemas/paths.ts';
import type { ReadCache } from './read-cache.ts';

export type IndexKey = (string | number)[];

/** For each index, the keys under which a record is listed. */
export type Indexes<Item, Name extends string = string> = Record<Name, (item: Item) => IndexKey[]>;

/** Held only inside `Store.commit`. */
export interface Writes {
  put<Value, K extends Key>(database: Database<Value, K>, key: K, value: Value): void;
  remove<Value, K extends Key>(database: Database<Value, K>, key: K): void;
  /** Call before writing what this cache is of. */
  outdate(cache: ReadCache): void;
}

interface Counter {
  get(): number | undefined;
  set(writes: Writes, value: number): void;
}

export interface CollectionOptions {
  /** For records that nearly every request reads. `get` and `find` then return shared, frozen objects. */
  isCached?: boolean;
}

export interface PageQuery<Item, Index> extends Paging {
  /** In order of id if absent. */
  index?: Index;
  /** The page merges the entries under these prefixes, ordered by the rest of their keys. */
  prefixes?: IndexKey[];
  descending?: boolean;
  where?: (item: Item) => boolean;
  /** Text that the rest of the key must hold, in any case. Far cheaper than `where`, which reads each record. */
  query?: string | undefined;
  /** As cheap, for another test of the rest of the key, which ends in the id. */
  whereKey?: ((rest: IndexKey) => boolean) | undefined;
}

/** Sorts after every string and number. */
const LAST = Buffer.from([0xff]);
/** LMDB allows 1,978 bytes. */
const LONGEST_KEY_BYTES = 1500;
const AUDIT_SLICE = 200;

/** Keys come from requests too: an overlong one would throw, and control characters separate key parts. */
function isStorable(key: IndexKey): boolean {
  const text = key.join('');
  return Buffer.byteLength(text) <= LONGEST_KEY_BYTES && !/\p{Cc}/u.test(text);
}

/** Records by id, with indexes that each write keeps true. An index entry is `[index, ...key, id]`. */
export class Collection<Item extends { id: number }, Index extends string = never> {
  readonly #records: Database<Item, number>;
  readonly #entries: Database<null, Key[]>;
  readonly #indexes: Indexes<Item, Index>;
  readonly #lastId: Counter;
  readonly #cache: ReadCache;
  readonly #isCached: boolean;

  constructor(
    records: Database<Item, number>,
    entries: Database<null, Key[]>,
    indexes: Indexes<Item, Index>,
    lastId: Counter,
    cache: ReadCache,
    { isCached = false }: CollectionOptions,
  ) {
    this.#cache = cache;
    this.#isCached = isCached;
    this.#records = records;
    this.#entries = entries;
    this.#indexes = indexes;
    this.#lastId = lastId;
  }

  /** The highest id ever given out. Ids are not reused. */
  get lastId(): number {
    return this.#lastId.get() ?? 0;
  }

  get(id: number): Item | undefined {
    return this.#isCached ? this.#cache.read(id, () => this.#records.get(id)) : this.#records.get(id);
  }

  /** The first record whose key in `index` starts with `prefix`. */
  find(index: Index, ...prefix: IndexKey): Item | undefined {
    const first = (): Item | undefined => {
      for (const [, item] of this.#walk(index, prefix)) return item;
      return undefined;
    };
    return this.#isCached && isStorable(prefix) ? this.remember([index, ...prefix], first) : first();
  }

  /** Keeps a result until the collection is written. It must depend on nothing else, and is frozen. */
  remember<Result>(key: IndexKey, compute: () => Result): Result {
    return this.#cache.read(JSON.stringify(key), compute);
  }

  filter(index: Index, ...prefix: IndexKey): Item[] {
    return Array.from(this.#walk(index, prefix), ([, item]) => item);
  }

  count(index: Index, ...prefix: IndexKey): number {
    return this.#entries.getKeysCount({ start: [index, ...prefix], end: [index, ...prefix, LAST] });
  }

  all(): Item[] {
    return Array.from(this.#records.getRange(), ({ value }) => value);
  }

  page({
    index,
    prefixes = [[]],
    descending = false,
    where,
    query = '',
    whereKey,
    limit,
    after,
  }: PageQuery<Item, Index>): Page<Item> {
    const start = after === undefined ? undefined : parseCursor(after);
    const found = new Map<number, [IndexKey, Item]>();
    const text = foldName(query.trim());
    const isWanted = (rest: IndexKey): boolean =>
      (!text || rest.some((part) => typeof part === 'string' && part.includes(text))) &&
      (whereKey?.(rest) ?? true);
    for (const prefix of prefixes) {
      let wanted = limit + 1;
      for (const entry of this.#walk(index, prefix, descending, start, isWanted)) {
        if (where && !where(entry[1])) continue;
        found.set(entry[1].id, entry);
        if (--wanted === 0) break;
      }
    }
    const sorted = [...found.values()].sort(([a], [b]) =>
      descending ? compareKeys(b, a) : compareKeys(a, b),
    );
    const last = sorted.length > limit ? sorted[limit - 1] : undefined;
    return {
      items: sorted.slice(0, limit).map(([, item]) => item),
      next: last ? cursorAt(last[0]) : null,
    };
  }

  insert(writes: Writes, fields: Omit<Item, 'id'>): Item {
    return this.put(writes, { id: this.lastId + 1, ...fields } as Item);
  }

  /** Gives out an id, for a record that may come later. */
  reserveId(writes: Writes): number {
    const id = this.lastId + 1;
    this.#lastId.set(writes, id);
    return id;
  }

  put(writes: Writes, item: Item): Item {
    writes.outdate(this.#cache);
    this.#reindex(writes, this.get(item.id), item);
    writes.put(this.#records, item.id, item);
    if (item.id > this.lastId) this.#lastId.set(writes, item.id);
    return item;
  }

  /** Changes the record as it is now, not as the caller last saw it. Returns undefined if it is gone. */
  update(writes: Writes, id: number, changes: Partial<Item>): Item | undefined {
    const item = this.get(id);
    return item && this.put(writes, { ...item, ...changes });
  }

  remove(writes: Writes, id: number): void {
    writes.outdate(this.#cache);
    this.#reindex(writes, this.get(id), undefined);
    writes.remove(this.#records, id);
  }

  /** Compares records and indexes both ways. It yields `undefined` between slices, which are each read at once. */
  *audit(): Generator<string | undefined> {
    yield* inSlices(this.#records, (id) => {
      if (id > this.lastId) return `record ${id} lies beyond the last id that was given out`;
      const absent = [...this.#entriesOf(this.#records.get(id)).values()].find(
        (entry) => !this.#entries.doesExist(entry),
      );
      return absent && `record ${id} is missing from the index ${absent[0]}`;
    });
    yield* inSlices(this.#entries, (entry) => {
      const id = Number(entry.at(-1));
      const isTrue = this.#entriesOf(this.#records.get(id)).has(JSON.stringify(entry));
      return isTrue ? undefined : `the index ${String(entry[0])} has a stale entry for record ${id}`;
    });
  }

  #reindex(writes: Writes, before: Item | undefined, after: Item | undefined): void {
    const stale = this.#entriesOf(before);
    for (const [text, entry] of this.#entriesOf(after)) {
      if (!stale.delete(text)) writes.put(this.#entries, entry, null);
    }
    for (const entry of stale.values()) writes.remove(this.#entries, entry);
  }

  #entriesOf(item: Item | undefined): Map<string, IndexKey> {
    const entries = new Map<string, IndexKey>();
    if (!item) return entries;
    for (const [index, keysOf] of Object.entries<(item: Item) => IndexKey[]>(this.#indexes)) {
      for (const key of keysOf(item)) {
        if (!isStorable(key)) throw new Error(`unfit key for index ${index} of record ${item.id}`);
        const entry = [index, ...key, item.id];
        entries.set(JSON.stringify(entry), entry);
      }
    }
    return entries;
  }

  /** Yields each record with the part of its key that follows `prefix`. */
  *#walk(
    index: Index | undefined,
    prefix: IndexKey,
    reverse = false,
    after?: IndexKey,
    isWanted?: (rest: IndexKey) => boolean,
  ): Generator<[IndexKey, Item]> {
    const exclusiveStart = after !== undefined;
    if (index === undefined) {
      for (const { key, value } of this.#records.getRange({ reverse, exclusiveStart, start: after?.[0] }))
        yield [[key], value];
      return;
    }
    if (!isStorable([...prefix, ...(after ?? [])])) return;
    const base = [index, ...prefix];
    const [from, end] = reverse ? [[...base, LAST], base] : [base, [...base, LAST]];
    const start = after ? [...base, ...after] : from;
    for (const entry of this.#entries.getKeys({ start, end, reverse, exclusiveStart })) {
      const rest = entry.slice(base.length) as IndexKey;
      if (isWanted && !isWanted(rest)) continue;
      const item = this.#records.get(Number(rest.at(-1)));
      if (item) yield [rest, item];
    }
  }
}

function* inSlices<Value, K extends Key>(
  database: Database<Value, K>,
  faultOf: (key: K) => string | undefined,
): Generator<string | undefined> {
  for (let start: K | undefined; ;) {
    const keys: K[] = Array.from(
      database.getKeys({ start, exclusiveStart: start !== undefined, limit: AUDIT_SLICE }),
    );
    if (keys.length === 0) return;
    const faults = keys.flatMap((key) => {
      try {
        return faultOf(key) ?? [];
      } catch {
        return `the record for ${JSON.stringify(key)} cannot be read`;
      }
    });
    yield* [...faults, undefined];
    start = keys.at(-1);
  }
}

export const cursorAt = (key: IndexKey): string => Buffer.from(JSON.stringify(key)).toString('base64url');

function parseCursor(cursor: string): IndexKey {
  let key: unknown;
  try {
    key = JSON.parse(Buffer.from(cursor, 'base64url').toString());
  } catch {
    key = undefined;
  }
  const isPart = (part: unknown): part is string | number =>
    typeof part === 'string' || typeof part === 'number';
  if (
    Array.isArray(key) &&
    key.length <= 8 &&
    key.every(isPart) &&
    Number.isInteger(key.at(-1)) &&
    isStorable(key)
  )
    return key;
  throw new AppError('invalid_input', 'after: must be the `next` of an earlier page', { field: 'after' });
}
