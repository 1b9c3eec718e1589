import { LRUCache } from 'lru-cache';
import type { Token } from '../../../../schemas/browse.ts';

/** What V8 spends on a small array or object beside its text. */
const OVERHEAD = 96;

export const sizeOfLine = (tokens: Token[]): number =>
  tokens.reduce((size, [text]) => size + OVERHEAD + 2 * text.length, 2 * OVERHEAD);

/** Holds about `bytes` of results, and drops those used longest ago. */
export const resultCache = <Value extends object | string>(
  bytes: number,
  sizeOf: (value: Value) => number,
): LRUCache<string, Value> =>
  new LRUCache<string, Value>({
    maxSize: bytes,
    maxEntrySize: bytes / 2,
    sizeCalculation: (value, key) => 2 * OVERHEAD + 2 * key.length + sizeOf(value),
  });

const LIST_IDLE_MS = 10 * 60_000;

/** Long lists that are served a piece at a time. Callers who ask for one while it is being made share the work. */
export class ListCache<Item> {
  readonly #lists: LRUCache<string, Item[], () => Promise<Item[]>>;

  constructor(bytes: number, sizeOf: (item: Item) => number) {
    this.#lists = new LRUCache({
      maxSize: bytes,
      // One that is larger still must be kept, or each piece would make it anew. It goes once it lies idle.
      sizeCalculation: (list, key) =>
        Math.min(
          list.reduce((size, item) => size + sizeOf(item), 2 * OVERHEAD + 2 * key.length),
          bytes * 0.75,
        ),
      ttl: LIST_IDLE_MS,
      ttlAutopurge: true,
      updateAgeOnGet: true,
      fetchMethod: (_key, _stale, { context: make }) => make(),
      // Its callers still get a list that loses its place while it is being made.
      ignoreFetchAbort: true,
    });
  }

  get(key: string, make: () => Promise<Item[]>): Promise<readonly Item[]> {
    return this.#lists.forceFetch(key, { context: make });
  }

  forget(key: string): void {
    this.#lists.delete(key);
  }
}
