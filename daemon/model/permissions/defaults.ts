import type { Defaults } from '../../../schemas/methods/grants.ts';
import type { GuardedKind, Level } from '../../../schemas/permissions.ts';
import type { Store, StoredValue, Transaction } from '../../base/store/store.ts';

const FRESH: Defaults = {
  anonymous: true,
  repoLevel: 'read',
  repoGroupLevel: 'read',
  userGroupLevel: 'read',
  rights: { createRepo: true, fork: true, createUserGroup: false },
  networks: [],
};

/** What holds for everyone. */
export class AccessDefaults {
  readonly #stored: StoredValue<Defaults>;

  constructor(store: Store) {
    this.#stored = store.value('accessDefaults');
  }

  get current(): Defaults {
    return { ...FRESH, ...this.#stored.get() };
  }

  /** Everyone's level on a new object. */
  baselineFor(kind: GuardedKind): Level {
    return this.current[`${kind}Level`];
  }

  update(transaction: Transaction, changes: Partial<Defaults>): void {
    this.#stored.set(transaction, { ...this.current, ...changes });
  }
}
