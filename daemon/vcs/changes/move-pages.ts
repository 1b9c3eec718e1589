import { setImmediate as letOthersIn } from 'node:timers/promises';
import { LISTED_REFS } from '../../../schemas/events/index.ts';
import type { Collection } from '../../base/store/collection.ts';
import { type Store, THE_SERVER, type Transaction } from '../../base/store/store.ts';
import { pacedSlicesOf } from '../../base/system/pace.ts';
import type { RefMove } from '../contract/refs.ts';

const PAGES_AT_ONCE = 5;

/** Up to `LISTED_REFS` moves of one change. */
interface MovePage {
  id: number;
  changeId: number;
  moves: RefMove[];
}

/** Moves that are ready for a transaction. More than a page of them are in the store already, under `draftId`. */
export interface Draft {
  moves: RefMove[];
  draftId?: number | undefined;
}

/**
 * The moves of each change. One transaction with a million of them would stop the server for seconds, so they are
 * written ahead as a draft, under the id that their change will have. A draft that nothing names is swept away.
 */
export class MovePages {
  readonly pages: Collection<MovePage, 'change'>;
  readonly #store: Store;
  readonly #drafts: Collection<{ id: number }>;
  readonly #reserveId: (transaction: Transaction) => number;
  /** Lets the draft of a push's plan serve for its change too. */
  readonly #written = new WeakMap<RefMove[], number>();
  /** Drafts that are being written, used or swept. */
  readonly #busy = new Set<number>();

  constructor(store: Store, reserveId: (transaction: Transaction) => number) {
    this.#store = store;
    this.#reserveId = reserveId;
    this.pages = store.collection('changedRefs', { change: ({ changeId }: MovePage) => [[changeId]] });
    this.#drafts = store.collection('changeDrafts', {});
  }

  /** `use` must publish the draft or name it in an intent, for it to stay. */
  async withDraft<Result>(moves: RefMove[], use: (draft: Draft) => Promise<Result>): Promise<Result> {
    if (moves.length <= LISTED_REFS) return use({ moves });
    const earlier = this.#written.get(moves);
    const isWritten =
      earlier !== undefined && !this.#busy.has(earlier) && this.#drafts.get(earlier) !== undefined;
    const draftId = isWritten ? earlier : await this.#store.commit(THE_SERVER, this.#reserveId);
    this.#busy.add(draftId);
    try {
      if (!isWritten) await this.#write(draftId, moves);
      return await use({ moves, draftId });
    } finally {
      this.#busy.delete(draftId);
    }
  }

  /** Makes them the moves of a change, whose id must be the draft's if that has one. */
  publish(transaction: Transaction, changeId: number, { moves, draftId }: Draft): void {
    if (draftId !== undefined) this.#drafts.remove(transaction, draftId);
    else if (moves.length > 0) this.pages.insert(transaction, { changeId, moves });
  }

  /** Of a change or a draft. */
  async read(id: number): Promise<RefMove[]> {
    const moves: RefMove[] = [];
    for (let after: string | null | undefined; after !== null;) {
      if (after) await letOthersIn();
      const { items, next } = this.pages.page({
        index: 'change',
        prefixes: [[id]],
        limit: PAGES_AT_ONCE,
        after,
      });
      for (const page of items) moves.push(...page.moves);
      after = next;
    }
    return moves;
  }

  /** Many pages become a draft that nothing names, and so are left to `sweep`. */
  remove(transaction: Transaction, changeId: number): void {
    if (this.pages.count('change', changeId) > 1) this.#drafts.put(transaction, { id: changeId });
    else this.#removeSome(transaction, changeId);
  }

  async sweep(isNamed: (draftId: number) => boolean): Promise<void> {
    for (const { id } of this.#drafts.all()) {
      if (this.#busy.has(id) || !this.#drafts.get(id) || isNamed(id)) continue;
      // It stays busy if this fails halfway, and is then left to the next start.
      this.#busy.add(id);
      while (await this.#store.commit(THE_SERVER, (transaction) => this.#removeSome(transaction, id)));
      await this.#store.commit(THE_SERVER, (transaction) => this.#drafts.remove(transaction, id));
      this.#busy.delete(id);
    }
  }

  async #write(changeId: number, all: RefMove[]): Promise<void> {
    for await (const moves of pacedSlicesOf(all, PAGES_AT_ONCE * LISTED_REFS))
      await this.#store.commit(THE_SERVER, (transaction) => {
        this.#drafts.put(transaction, { id: changeId });
        for (let start = 0; start < moves.length; start += LISTED_REFS)
          this.pages.insert(transaction, { changeId, moves: moves.slice(start, start + LISTED_REFS) });
      });
    this.#written.set(all, changeId);
  }

  /** Returns whether more are left. */
  #removeSome(transaction: Transaction, changeId: number): boolean {
    const { items, next } = this.pages.page({
      index: 'change',
      prefixes: [[changeId]],
      limit: PAGES_AT_ONCE,
    });
    for (const { id } of items) this.pages.remove(transaction, id);
    return next !== null;
  }
}
