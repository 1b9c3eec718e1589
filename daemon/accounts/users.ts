import { AppError } from '../../schemas/errors.ts';
import type { Subject } from '../../schemas/events.ts';
import type { User } from '../../schemas/methods/users.ts';
import { foldName, type Ref } from '../../schemas/names.ts';
import type { Collection, Indexes } from '../store/collection.ts';
import type { Store, Transaction } from '../store/store.ts';

export interface UserRecord extends User {
  passwordHash: string | null;
}

/** The built-in user `default`, who stands for everyone. It is active while anonymous access is on. */
export const DEFAULT_USER_ID = 1;

const indexes = {
  name: (user) => [[foldName(user.username)]],
  email: (user) => [[user.email]],
  activeAdmin: (user) => (user.admin && user.active ? [[]] : []),
} satisfies Indexes<UserRecord>;

export const userSubject = ({ id, username }: UserRecord): Subject => ({ kind: 'user', id, name: username });

export class Users {
  readonly records: Collection<UserRecord, keyof typeof indexes>;

  constructor(store: Store) {
    this.records = store.collection<UserRecord, keyof typeof indexes>('users', indexes);
  }

  find(ref: Ref): UserRecord | undefined {
    return typeof ref === 'number' ? this.records.get(ref) : this.records.find('name', foldName(ref));
  }

  require(ref: Ref, field = 'user'): UserRecord {
    const user = this.find(ref);
    if (!user) throw new AppError('not_found', `user \`${ref}\` does not exist`, { field });
    return user;
  }

  /** A login is a user name or an e-mail address. */
  findByLogin(login: string): UserRecord | undefined {
    return login.includes('@') ? this.records.find('email', login.toLowerCase()) : this.find(login);
  }

  get allowsAnonymous(): boolean {
    return this.require(DEFAULT_USER_ID).active;
  }

  add(transaction: Transaction, fields: Omit<UserRecord, 'id' | 'createdAt'>): UserRecord {
    if (this.find(fields.username)) {
      throw new AppError('conflict', `user \`${fields.username}\` already exists`, { field: 'username' });
    }
    if (this.records.find('email', fields.email)) {
      throw new AppError('conflict', `the address \`${fields.email}\` is in use`, { field: 'email' });
    }
    const user = this.records.insert(transaction, { ...fields, createdAt: Date.now() });
    transaction.record('user.created', userSubject(user), {});
    return user;
  }
}
