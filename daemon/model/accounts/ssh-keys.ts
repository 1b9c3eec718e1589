import { AppError } from '../../../schemas/errors.ts';
import type { SshKey } from '../../../schemas/methods/ssh-keys.ts';
import type { Collection, Indexes } from '../../base/store/collection.ts';
import type { Store, Transaction } from '../../base/store/store.ts';
import type { KeyRecord } from './key-records.ts';
import { parseKeyLine } from './public-key.ts';

export interface SshKeyRecord extends KeyRecord, Pick<SshKey, 'publicKey' | 'fingerprint'> {
  userId: number;
}

export interface NewSshKey extends Partial<KeyRecord> {
  userId: number;
  /** The line of a `.pub` file. */
  publicKey: string;
}

const indexes = {
  fingerprint: (key) => [[key.fingerprint]],
  user: (key) => [[key.userId]],
} satisfies Indexes<SshKeyRecord>;

/** Users' public keys. A key names its user, so no two accounts may share one. */
export class SshKeys {
  readonly records: Collection<SshKeyRecord, keyof typeof indexes>;

  constructor(store: Store) {
    this.records = store.collection<SshKeyRecord, keyof typeof indexes>('sshKeys', indexes);
  }

  /** Throws an AppError, before it writes anything, for a key that is unfit or in use. An import gives `id`. */
  add(transaction: Transaction, wanted: NewSshKey): SshKeyRecord {
    const { id = this.records.lastId + 1, userId, createdAt = Date.now() } = wanted;
    const { type, data, comment, fingerprint } = parseKeyLine(wanted.publicKey);
    const holder = this.records.find('fingerprint', fingerprint);
    if (holder) {
      const who = holder.userId === userId ? 'this account' : 'another account';
      throw new AppError('conflict', `${who} already has the key ${fingerprint}`, { field: 'publicKey' });
    }
    if (this.records.get(id)) throw new AppError('conflict', `there is already an SSH key with id ${id}`);
    const description = wanted.description || comment;
    const publicKey = `${type} ${data}`;
    return this.records.put(transaction, { ...wanted, id, publicKey, fingerprint, description, createdAt });
  }
}
