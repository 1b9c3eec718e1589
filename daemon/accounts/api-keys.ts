import { createHash, randomBytes } from 'node:crypto';
import type { Collection, Indexes } from '../store/collection.ts';
import type { InstanceKey } from '../store/instance-key.ts';
import type { Store, Transaction } from '../store/store.ts';

interface KeyRecord {
  id: number;
  userId: number;
  /** SHA-256 suffices: keys are random. */
  digest: string;
  /** Only the main key can be read back, because Kallithea's `get_user` returns it. */
  sealedMainKey: string | null;
  createdAt: number;
}

const indexes = {
  digest: (key) => [[key.digest]],
  user: (key) => [[key.userId, key.sealedMainKey ? 'main' : 'extra']],
} satisfies Indexes<KeyRecord>;

const digestOf = (key: string): string => createHash('sha256').update(key).digest('hex');

export class ApiKeys {
  readonly #records: Collection<KeyRecord, keyof typeof indexes>;
  readonly #instanceKey: InstanceKey;

  constructor(store: Store, instanceKey: InstanceKey) {
    this.#records = store.collection<KeyRecord, keyof typeof indexes>('apiKeys', indexes);
    this.#instanceKey = instanceKey;
  }

  ownerIdOf(key: string): number | undefined {
    return this.#records.find('digest', digestOf(key))?.userId;
  }

  mainKeyOf(userId: number): string | undefined {
    const sealed = this.#records.find('user', userId, 'main')?.sealedMainKey;
    return sealed ? this.#instanceKey.unseal(sealed) : undefined;
  }

  setMainKey(transaction: Transaction, userId: number, key = randomBytes(20).toString('hex')): string {
    for (const old of this.#records.filter('user', userId, 'main')) this.#records.remove(transaction, old.id);
    const sealedMainKey = this.#instanceKey.seal(key);
    this.#records.insert(transaction, {
      userId,
      digest: digestOf(key),
      sealedMainKey,
      createdAt: Date.now(),
    });
    return key;
  }
}
