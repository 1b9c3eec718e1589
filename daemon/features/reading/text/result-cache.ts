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
