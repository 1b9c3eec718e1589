import type { Collection, Indexes } from '../../base/store/collection.ts';
import type { InstanceKey } from '../../base/store/instance-key.ts';
import type { Store, Transaction } from '../../base/store/store.ts';
import { hasExpired } from '../../base/system/has-expired.ts';
import { digestOf, type KeyRecord, newSecret, type Scope } from './key-records.ts';

export interface ApiKeyRecord extends KeyRecord {
  userId: number;
  main: boolean;
  /** Without one it has all the rights of its user. */
  scope?: Scope | undefined;
  digest: string;
  /** Only the main key can be read back, because Kallithea's `get_user` returns it. */
  sealed: string | null;
}

const indexes = {
  digest: (key) => [[key.digest]],
  user: (key) => [[key.userId, key.main ? 'main' : 'other']],
} satisfies Indexes<ApiKeyRecord>;

export class ApiKeys {
  readonly records: Collection<ApiKeyRecord, keyof typeof indexes>;
  readonly #instanceKey: InstanceKey;

  constructor(store: Store, instanceKey: InstanceKey) {
    this.records = store.collection<ApiKeyRecord, keyof typeof indexes>('apiKeys', indexes, {
      isCached: true,
    });
    this.#instanceKey = instanceKey;
  }

  /** Undefined if it has expired, or would outlast `until`. */
  mainKeyOf(userId: number, until: number | null): string | undefined {
    const key = this.records.find('user', userId, 'main');
    if (!key?.sealed || hasExpired(key) || (key.expiresAt ?? Infinity) > (until ?? Infinity))
      return undefined;
    return this.#instanceKey.unseal(key.sealed);
  }

  setMainKey(
    transaction: Transaction,
    userId: number,
    key = newSecret(),
    expiresAt: number | null = null,
  ): string {
    for (const old of this.records.filter('user', userId, 'main')) this.records.remove(transaction, old.id);
    this.add(transaction, key, { userId, main: true, description: '', expiresAt });
    return key;
  }

  add(
    transaction: Transaction,
    key: string,
    fields: Pick<ApiKeyRecord, 'userId' | 'main' | 'description' | 'expiresAt' | 'scope'>,
  ): ApiKeyRecord {
    const sealed = fields.main ? this.#instanceKey.seal(key) : null;
    return this.records.insert(transaction, {
      ...fields,
      digest: digestOf(key),
      sealed,
      createdAt: Date.now(),
    });
  }
}
