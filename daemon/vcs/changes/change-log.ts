import { type EventData, LISTED_REFS } from '../../../schemas/events/index.ts';
import { Change } from '../../../schemas/methods/changes.ts';
import type { Collection } from '../../base/store/collection.ts';
import { type Origin, type Store, THE_SERVER, type Transaction } from '../../base/store/store.ts';
import type { Catalog } from '../../model/repos/catalog.ts';
import { type RefMove, toRefChange } from '../contract/refs.ts';
import { KnownRefs } from './known-refs.ts';
import { type Draft, MovePages } from './move-pages.ts';

/** A change of up to this many moves updates the known refs in its own transaction. `catchUp` does it for a larger one. */
const MOST_APPLIED_AT_ONCE = 4;

export interface ChangeRecord extends Change {
  id: number;
  repoId: number;
}

/** Its id is its repository's. It exists once the refs that the repository started with are on record. */
interface Head {
  id: number;
  /** Of the last change; 0 if there is none. */
  number: number;
  /** The `Backend.stamp` with which the folder last agreed with the log. */
  stamp: string;
  /** The number of the first change that the known refs may lack. */
  knownLacks?: number | undefined;
}

/** Each repository's numbered history of changes. Replaying it gives the repository's refs. */
export class ChangeLog {
  readonly records: Collection<ChangeRecord, 'repo'>;
  readonly moves: MovePages;
  readonly heads: Collection<Head>;
  /** Call `catchUp` before relying on them. */
  readonly knownRefs: KnownRefs;
  readonly #store: Store;
  /** Repositories that are gone, and whose known refs are still to be removed. */
  readonly #forgotten: Collection<{ id: number }>;

  constructor({ store, catalog }: { store: Store; catalog: Catalog }) {
    this.records = store.collection('changes', {
      repo: ({ repoId, number }: ChangeRecord) => [[repoId, number]],
    });
    this.moves = new MovePages(store, (transaction) => this.records.reserveId(transaction));
    this.#store = store;
    this.#forgotten = store.collection('forgottenRefs', {});
    this.heads = store.collection('changeHeads', {});
    this.knownRefs = new KnownRefs(store);
    catalog.onRemoveRepo((transaction, repoId) => this.#forget(transaction, repoId));
  }

  /** Returns the entry's number. Call it in the repository's turn. */
  append(
    transaction: Transaction,
    repoId: number,
    { origin: { user }, cause, pushId }: Pick<Change, 'cause' | 'pushId'> & { origin: Origin },
    draft: Draft,
  ): number {
    const { moves, draftId: id = this.records.lastId + 1 } = draft;
    const head = this.#headOf(repoId);
    const number = head.number + 1;
    const actor = user ? { id: user.id, username: user.username } : null;
    const fields = { repoId, number, time: Date.now(), cause, actor, pushId, refCount: moves.length };
    this.records.put(transaction, { id, ...fields });
    this.moves.publish(transaction, id, draft);
    const knownLacks = head.knownLacks ?? (moves.length > MOST_APPLIED_AT_ONCE ? number : undefined);
    if (knownLacks === undefined) this.knownRefs.applyWithin(transaction, repoId, moves);
    this.heads.put(transaction, { ...head, number, knownLacks });
    return number;
  }

  /** 0 if there is no change yet. */
  lastNumber(repoId: number): number {
    return this.#headOf(repoId).number;
  }

  /** Brings the known refs up to the last change. Call it in the repository's turn. */
  async catchUp(repoId: number): Promise<void> {
    const { number: last, knownLacks } = this.#headOf(repoId);
    if (knownLacks === undefined) return;
    for (let number = knownLacks; number <= last; number++)
      await this.knownRefs.apply(repoId, await this.movesOf(repoId, number));
    await this.#store.commit(THE_SERVER, (transaction) =>
      this.heads.update(transaction, repoId, { knownLacks: undefined }),
    );
  }

  /** Records that the folder agreed with the log when it had this stamp. */
  setStamp(transaction: Transaction, repoId: number, stamp: string): void {
    this.heads.put(transaction, { ...this.#headOf(repoId), stamp });
  }

  async movesOf(repoId: number, number: number): Promise<RefMove[]> {
    const change = this.records.find('repo', repoId, number);
    return change ? this.moves.read(change.id) : [];
  }

  /** Removes what was too much for one transaction, and the drafts that came to nothing. */
  async sweep(isNamed: (draftId: number) => boolean): Promise<void> {
    await this.moves.sweep(isNamed);
    for (const { id } of this.#forgotten.all()) {
      await this.knownRefs.forget(id);
      await this.#store.commit(THE_SERVER, (transaction) => this.#forgotten.remove(transaction, id));
    }
  }

  #forget(transaction: Transaction, repoId: number): void {
    for (const { id } of this.records.filter('repo', repoId)) {
      this.moves.remove(transaction, id);
      this.records.remove(transaction, id);
    }
    if (this.heads.get(repoId)) this.#forgotten.put(transaction, { id: repoId });
    this.heads.remove(transaction, repoId);
  }

  #headOf(repoId: number): Head {
    return this.heads.get(repoId) ?? { id: repoId, number: 0, stamp: '' };
  }
}

/** The part of a `push.finished` event that says what moved. */
export const listMoves = (moves: RefMove[]): Pick<EventData<'push.finished'>, 'changes' | 'changeCount'> => ({
  changes: moves.slice(0, LISTED_REFS).map(toRefChange),
  changeCount: moves.length,
});
