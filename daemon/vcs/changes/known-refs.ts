import { hash } from 'node:crypto';
import { setImmediate as letOthersIn } from 'node:timers/promises';
import type { Collection } from '../../base/store/collection.ts';
import { type Store, THE_SERVER, type Transaction } from '../../base/store/store.ts';
import { forEachPaced, SLICE_ITEMS } from '../../base/system/pace.ts';
import type { Bytes } from '../contract/history.ts';
import { fullRefName, type RefMove, type RefName, type RefValue } from '../contract/refs.ts';

/** A change rewrites only the buckets of its refs, so its cost hardly grows with their total. */
const BUCKETS = 256;

/** Its id is `repoId * BUCKETS` plus its number. */
interface Bucket {
  id: number;
  refs: RefValue[];
}

const bucketOf = (repoId: number, ref: RefName): number =>
  repoId * BUCKETS + hash('sha1', fullRefName(ref), 'buffer')[0]!;

const bucketsOf = (repoId: number): number[] =>
  Array.from({ length: BUCKETS }, (_, number) => repoId * BUCKETS + number);

async function byBucket(repoId: number, moves: RefMove[]): Promise<Map<number, RefMove[]>> {
  const groups = new Map<number, RefMove[]>();
  await forEachPaced(moves, (move) => {
    const id = bucketOf(repoId, move);
    if (!groups.get(id)?.push(move)) groups.set(id, [move]);
  });
  return groups;
}

/** Does the work of some buckets, until it has handled a slice of refs. `work` returns how many it has. */
function takeSlice(ids: number[], work: (id: number) => number): void {
  for (let handled = 0; handled < SLICE_ITEMS && ids.length > 0;) handled += work(ids.shift()!);
}

/** Each repository's refs as its recorded changes have left them. */
export class KnownRefs {
  readonly #store: Store;
  readonly #buckets: Collection<Bucket>;

  constructor(store: Store) {
    this.#store = store;
    this.#buckets = store.collection('knownRefs', {});
  }

  async all(repoId: number): Promise<RefValue[]> {
    const all: RefValue[] = [];
    await this.#read(bucketsOf(repoId), (id) => {
      const refs = this.#buckets.get(id)?.refs ?? [];
      for (const ref of refs) all.push(ref);
      return refs.length;
    });
    return all;
  }

  /** The moves that would have had to come first, for these to start where they do. */
  async missingBefore(repoId: number, moves: RefMove[]): Promise<RefMove[]> {
    const groups = await byBucket(repoId, moves);
    const missing: RefMove[] = [];
    await this.#read([...groups.keys()], (id) => {
      const [refs, inBucket] = [this.#open(id), groups.get(id)!];
      for (const move of inBucket) {
        const known = refs.get(fullRefName(move))?.id ?? null;
        if (known !== move.before) missing.push({ ...move, before: known, after: move.before });
      }
      return refs.size + inBucket.length;
    });
    return missing;
  }

  /** For a few moves, as each rewrites a bucket. */
  applyWithin(transaction: Transaction, repoId: number, moves: RefMove[]): void {
    for (const move of moves) this.#rewrite(transaction, bucketOf(repoId, move), [move]);
  }

  /** Takes several transactions. If it is interrupted, it can be repeated. */
  async apply(repoId: number, moves: RefMove[]): Promise<void> {
    const groups = await byBucket(repoId, moves);
    await this.#write([...groups.keys()], (transaction, id) =>
      this.#rewrite(transaction, id, groups.get(id)!),
    );
  }

  forget(repoId: number): Promise<void> {
    return this.#write(bucketsOf(repoId), (transaction, id) => {
      const count = this.#buckets.get(id)?.refs.length ?? 0;
      this.#buckets.remove(transaction, id);
      return count;
    });
  }

  #open(id: number): Map<Bytes, RefValue> {
    return new Map(this.#buckets.get(id)?.refs.map((ref) => [fullRefName(ref), ref]));
  }

  #rewrite(transaction: Transaction, id: number, moves: RefMove[]): number {
    const refs = this.#open(id);
    for (const { kind, name, after } of moves) {
      if (after === null) refs.delete(fullRefName({ kind, name }));
      else refs.set(fullRefName({ kind, name }), { kind, name, id: after });
    }
    if (refs.size > 0) this.#buckets.put(transaction, { id, refs: [...refs.values()] });
    else this.#buckets.remove(transaction, id);
    return refs.size + moves.length;
  }

  async #read(ids: number[], work: (id: number) => number): Promise<void> {
    for (takeSlice(ids, work); ids.length > 0; takeSlice(ids, work)) await letOthersIn();
  }

  async #write(ids: number[], work: (transaction: Transaction, id: number) => number): Promise<void> {
    while (ids.length > 0)
      await this.#store.commit(THE_SERVER, (transaction) => takeSlice(ids, (id) => work(transaction, id)));
  }
}
