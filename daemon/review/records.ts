import type { Store } from '../store/store.ts';

/** Comments, votes and pull requests. */
export class Reviews {
  readonly store: Store;

  constructor(store: Store) {
    this.store = store;
  }
}
