import { type EventData, LISTED_REFS } from '../../../schemas/events/index.ts';
import { Change } from '../../../schemas/methods/changes.ts';
import type { Collection } from '../../base/store/collection.ts';
import type { Origin, Store, Transaction } from '../../base/store/store.ts';
import type { Catalog } from '../../model/repos/catalog.ts';
import { type RefMove, toRefChange } from '../contract/refs.ts';
import { KnownRefs } from './known-refs.ts';

export interface ChangeRecord extends Change {
  id: number;
  repoId: number;
}

/** Up to `LISTED_REFS` moves of one change. */
interface MovePage {
  id: number;
  changeId: number;
  moves: RefMove[];
}

/** Its id is its repository's. It exists once the refs that the repository started with are on record. */
interface Head {
  id: number;
  /** Of the last change; 0 if there is none. */
  number: number;
  /** The `Backend.stamp` with which the folder last agreed with the log. */
  stamp: string;
}

/** Each repository's numbered history of changes. Replaying it gives the repository's refs. */
export class ChangeLog {
  readonly records: Collection<ChangeRecord, 'repo'>;
  readonly pages: Collection<MovePage, 'change'>;
  readonly heads: Collection<Head>;
  readonly knownRefs: KnownRefs;

  constructor({ store, catalog }: { store: Store; catalog: Catalog }) {
    this.records = store.collection('changes', {
      repo: ({ repoId, number }: ChangeRecord) => [[repoId, number]],
    });
    this.pages = store.collection('changedRefs', { change: ({ changeId }: MovePage) => [[changeId]] });
    this.heads = store.collection('changeHeads', {});
    this.knownRefs = new KnownRefs(store);
    catalog.onRemoveRepo((transaction, repoId) => this.forget(transaction, repoId));
  }

  /** Returns the entry's number. Call it in the repository's turn. */
  append(
    transaction: Transaction,
    repoId: number,
    { origin: { user }, cause, pushId }: Pick<Change, 'cause' | 'pushId'> & { origin: Origin },
    moves: RefMove[],
  ): number {
    const { number: last = 0, stamp = '' } = this.heads.get(repoId) ?? {};
    const number = last + 1;
    const actor = user ? { id: user.id, username: user.username } : null;
    const fields = { repoId, number, time: Date.now(), cause, actor, pushId, refCount: moves.length };
    const { id: changeId } = this.records.insert(transaction, fields);
    for (let start = 0; start < moves.length; start += LISTED_REFS)
      this.pages.insert(transaction, { changeId, moves: moves.slice(start, start + LISTED_REFS) });
    this.knownRefs.apply(transaction, repoId, moves);
    this.heads.put(transaction, { id: repoId, number, stamp });
    return number;
  }

  movesOf(repoId: number, number: number): RefMove[] {
    const change = this.records.find('repo', repoId, number);
    return change ? this.pages.filter('change', change.id).flatMap(({ moves }) => moves) : [];
  }

  forget(transaction: Transaction, repoId: number): void {
    for (const { id } of this.records.filter('repo', repoId)) {
      for (const page of this.pages.filter('change', id)) this.pages.remove(transaction, page.id);
      this.records.remove(transaction, id);
    }
    this.knownRefs.forget(transaction, repoId);
    this.heads.remove(transaction, repoId);
  }
}

/** The part of a `push.finished` event that says what moved. */
export const listMoves = (moves: RefMove[]): Pick<EventData<'push.finished'>, 'changes' | 'changeCount'> => ({
  changes: moves.slice(0, LISTED_REFS).map(toRefChange),
  changeCount: moves.length,
});
