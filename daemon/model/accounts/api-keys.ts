import { hash, randomBytes } from 'node:crypto';
import type { ApiKey } from '../../../schemas/methods/api-keys.ts';
import type { Collection, Indexes } from '../../base/store/collection.ts';
import type { InstanceKey } from '../../base/store/instance-key.ts';
import type { Store, Transaction } from '../../base/store/store.ts';

export interface KeyRecord extends ApiKey {
  userId: number;
  digest: string;
  /** Only the main key can be read back, because Kallithea's `get_user` returns it. */
  sealed: string | null;
}

const indexes = {
  digest: (key) => [[key.digest]],
  user: (key) => [[key.userId, key.main ? 'main' : 'other']],
} satisfies Indexes<KeyRecord>;

/** A fast hash suffices for a secret that is random. */
export const digestOf = (secret: string): string => hash('sha256', secret);

export const newSecret = (): string => randomBytes(20).toString('hex');

export class ApiKeys {
  readonly records: Collection<KeyRecord, keyof typeof indexes>;
  readonly #instanceKey: InstanceKey;

  constructor(store: Store, instanceKey: InstanceKey) {
    this.records = store.collection<KeyRecord, keyof typeof indexes>('apiKeys', indexes, { isCached: true });
    this.#instanceKey = instanceKey;
  }

  /** Undefined if the key is unknown or has expired. */
  ownerIdOf(key: string): number | undefined {
    const found = this.records.find('digest', digestOf(key));
    return found && (found.expiresAt ?? Infinity) > Date.now() ? found.userId : undefined;
  }

  mainKeyOf(userId: number): string | undefined {
    const sealed = this.records.find('user', userId, 'main')?.sealed;
    return sealed ? this.#instanceKey.unseal(sealed) : undefined;
  }

  setMainKey(transaction: Transaction, userId: number, key = newSecret()): string {
    for (const old of this.records.filter('user', userId, 'main')) this.records.remove(transaction, old.id);
    this.add(transaction, key, { userId, main: true, description: '', expiresAt: null });
    return key;
  }

  add(
    transaction: Transaction,
    key: string,
    fields: Pick<KeyRecord, 'userId' | 'main' | 'description' | 'expiresAt'>,
  ): KeyRecord {
    const sealed = fields.main ? this.#instanceKey.seal(key) : null;
    return this.records.insert(transaction, {
      ...fields,
      digest: digestOf(key),
      sealed,
      createdAt: Date.now(),
    });
  }

  removeAllOf(transaction: Transaction, userId: number): void {
    for (const { id } of this.records.filter('user', userId)) this.records.remove(transaction, id);
  }
}
