import { hash } from 'node:crypto';
import type { Collection } from '../../base/store/collection.ts';
import type { Store, Transaction } from '../../base/store/store.ts';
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

/** Each repository's refs as its recorded changes have left them. */
export class KnownRefs {
  readonly #buckets: Collection<Bucket>;

  constructor(store: Store) {
    this.#buckets = store.collection('knownRefs', {});
  }

  all(repoId: number): RefValue[] {
    return bucketsOf(repoId).flatMap((id) => this.#buckets.get(id)?.refs ?? []);
  }

  /** The moves that would have had to come first, for these to start where they do. */
  missingBefore(repoId: number, moves: RefMove[]): RefMove[] {
    return [...this.#open(repoId, moves).values()].flatMap(({ refs, moves: inBucket }) =>
      inBucket.flatMap((move) => {
        const known = refs.get(fullRefName(move))?.id ?? null;
        return known === move.before ? [] : [{ ...move, before: known, after: move.before }];
      }),
    );
  }

  apply(transaction: Transaction, repoId: number, moves: RefMove[]): void {
    for (const [id, { refs, moves: inBucket }] of this.#open(repoId, moves)) {
      for (const { kind, name, after } of inBucket) {
        if (after === null) refs.delete(fullRefName({ kind, name }));
        else refs.set(fullRefName({ kind, name }), { kind, name, id: after });
      }
      if (refs.size > 0) this.#buckets.put(transaction, { id, refs: [...refs.values()] });
      else this.#buckets.remove(transaction, id);
    }
  }

  forget(transaction: Transaction, repoId: number): void {
    for (const id of bucketsOf(repoId)) this.#buckets.remove(transaction, id);
  }

  /** Reads each bucket that the moves touch once. */
  #open(repoId: number, moves: RefMove[]): Map<number, { refs: Map<Bytes, RefValue>; moves: RefMove[] }> {
    const opened = new Map<number, { refs: Map<Bytes, RefValue>; moves: RefMove[] }>();
    for (const move of moves) {
      const id = bucketOf(repoId, move);
      if (!opened.has(id))
        opened.set(id, {
          refs: new Map(this.#buckets.get(id)?.refs.map((ref) => [fullRefName(ref), ref])),
          moves: [],
        });
      opened.get(id)!.moves.push(move);
    }
    return opened;
  }
}
