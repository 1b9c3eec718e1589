import { AppError } from '../../../schemas/errors.ts';
import type { Subject } from '../../../schemas/events/index.ts';
import type { User } from '../../../schemas/methods/users.ts';
import type { Ref } from '../../../schemas/names.ts';
import { foldName } from '../../../schemas/paths.ts';
import { changesTo } from '../../base/store/changes.ts';
import type { Collection, Indexes, IndexKey } from '../../base/store/collection.ts';
import { type Store, THE_SERVER, type Transaction } from '../../base/store/store.ts';
import { deployKeyName } from './deploy-keys.ts';
import { outsideKey } from './outside-key.ts';
import { type UserGroupRecord, userGroupSubject } from './user-groups.ts';

export interface UserRecord extends User {
  /** argon2id, or an imported hash until the user next signs in. */
  passwordHash: string | null;
  groupIds: number[];
  /** What the user gives an outside method as their login, which need not be fit for a user name. */
  externLogin?: string | undefined;
  /** Raised by a new password or a deactivation; sessions begun under an older count are over. */
  signInEpoch: number;
}

/** What stays of a deleted user, so that their comments and votes keep their name. */
export type FormerUser = Pick<User, 'id' | 'username' | 'firstName' | 'lastName'>;

export type NewUser = Omit<
  UserRecord,
  'id' | 'createdAt' | 'extraEmails' | 'networks' | 'rights' | 'groupIds' | 'signInEpoch'
>;

/** The built-in user `default`, who stands for everyone in grants and cannot sign in. */
export const DEFAULT_USER_ID = 1;

const BLANK = { extraEmails: [], networks: [], rights: {}, groupIds: [], signInEpoch: 0 };

/** Sorts by user name; the second part is there to be searched. */
const listKey = (user: UserRecord, ...more: string[]): IndexKey => [
  foldName(user.username),
  foldName([user.firstName, user.lastName, ...more].join(' ')).slice(0, 300),
];

const indexes = {
  name: (user) => [[foldName(user.username)]],
  email: (user) => [user.email, ...user.extraEmails].map((email) => [email]),
  activeAdmin: (user) => (user.admin && user.active ? [[]] : []),
  // A cursor shows its key, so only the administrators' list has addresses in it.
  listed: (user) =>
    user.id === DEFAULT_USER_ID
      ? []
      : [['all', ...listKey(user, user.email)], ...(user.active ? [['active', ...listKey(user)]] : [])],
  subject: (user) => (user.externType === 'oidc' ? [[user.externName]] : []),
  outside: (user) =>
    isLocalAccount(user)
      ? []
      : [user.externName, user.externLogin].flatMap((name) => (name ? [[outsideKey(name)]] : [])),
  member: (user) => user.groupIds.map((id) => [id, ...listKey(user)]),
} satisfies Indexes<UserRecord>;

export const userSubject = ({ id, username }: UserRecord): Subject => ({ kind: 'user', id, name: username });

/** Its password, names and address are ours to change; no outside method owns them. */
export const isLocalAccount = ({ externType }: UserRecord): boolean =>
  externType === 'internal' || externType === '';

/** Call only once the password is proven. */
export function refuseWaiting(user: UserRecord | undefined): void {
  if (!user?.awaitsApproval) return;
  throw new AppError(
    'forbidden',
    `the account \`${user.username}\` awaits approval: wait until an administrator activates it`,
  );
}

/** Stands in for a user where a deploy key calls. It is not stored, and no grant can name it. */
export const deployKeyUser = (keyId: number): UserRecord => ({
  ...BLANK,
  id: -keyId,
  username: deployKeyName(keyId),
  email: `deploy-key-${keyId}@faliro.invalid`,
  firstName: '',
  lastName: '',
  active: true,
  admin: false,
  externType: '',
  externName: '',
  passwordHash: null,
  createdAt: 0,
});

type Forget = (transaction: Transaction, userId: number) => void;

export class Users {
  readonly records: Collection<UserRecord, keyof typeof indexes>;
  readonly former: Collection<FormerUser>;
  readonly #store: Store;
  readonly #forgetters: Forget[] = [];

  constructor(store: Store) {
    this.#store = store;
    this.former = store.collection('formerUsers', {});
    this.records = store.collection<UserRecord, keyof typeof indexes>('users', indexes, { isCached: true });
  }

  find(ref: Ref): UserRecord | undefined {
    return typeof ref === 'number' ? this.records.get(ref) : this.records.find('name', foldName(ref));
  }

  require(ref: Ref, field = 'user'): UserRecord {
    const user = this.find(ref);
    if (!user) throw new AppError('not_found', `user \`${ref}\` does not exist`, { field });
    return user;
  }

  /** Never throws: one record that outlived its user must not break every list that shows it. */
  nameOf(id: number): string {
    if (id < 0) return deployKeyName(-id);
    return (this.records.get(id) ?? this.former.get(id))?.username ?? `(deleted user ${id})`;
  }

  /** Any user but `default`. */
  requirePerson(ref: Ref, field = 'user'): UserRecord {
    const user = this.require(ref, field);
    if (user.id !== DEFAULT_USER_ID) return user;
    throw new AppError('conflict', '`default` stands for everyone, and is not an account', { field });
  }

  /** A login is a user name, an e-mail address, or what an outside method knows the user by. */
  findByLogin(login: string): UserRecord | undefined {
    const own = login.includes('@') ? this.records.find('email', login.toLowerCase()) : this.find(login);
    const isTheirs = ({ externLogin }: UserRecord): boolean =>
      foldName(externLogin ?? '') === foldName(login);
    return own ?? this.records.filter('outside', outsideKey(login)).find(isTheirs);
  }

  add(transaction: Transaction, fields: NewUser): UserRecord {
    this.#checkUnique({ ...fields, extraEmails: [] });
    const user = this.records.insert(transaction, { ...fields, ...BLANK, createdAt: Date.now() });
    transaction.record('user.created', userSubject(user), {});
    return user;
  }

  /** For someone from another server whose words are kept here. Returns an id that no account will ever get. */
  addFormer(transaction: Transaction, names: Omit<FormerUser, 'id'>): number {
    const id = this.records.reserveId(transaction);
    return this.former.put(transaction, { id, ...names }).id;
  }

  change(transaction: Transaction, ref: Ref, wanted: Partial<UserRecord>): UserRecord {
    const before = this.requirePerson(ref);
    const changes = changesTo(before, wanted);
    if (Object.keys(changes).length === 0) return before;
    const after = { ...before, ...changes };
    // An extra address that becomes the main one changes places with it.
    const demoted = before.extraEmails.includes(after.email) ? [before.email] : [];
    after.extraEmails = [...new Set([...after.extraEmails, ...demoted])].filter(
      (email) => email !== after.email,
    );
    if (after.active) delete after.awaitsApproval;
    // The next sign-in finds the account by its new names.
    if (['username', 'externType', 'externName'].some((name) => name in changes)) delete after.externLogin;
    if ('passwordHash' in changes || changes.active === false) after.signInEpoch++;
    this.#checkUnique(after);
    this.records.put(transaction, after);
    this.#checkAdminRemains();
    const fields = Object.keys(changes).map((name) => (name === 'passwordHash' ? 'password' : name));
    transaction.record('user.updated', userSubject(after), {
      fields,
      ...('active' in changes && { active: after.active }),
    });
    return after;
  }

  /** Returns false if it was so already. */
  setMembership(transaction: Transaction, ref: Ref, group: UserGroupRecord, isMember: boolean): boolean {
    const { id, username, groupIds } = this.requirePerson(ref);
    if (groupIds.includes(group.id) === isMember) return false;
    const others = groupIds.filter((other) => other !== group.id);
    this.records.update(transaction, id, { groupIds: isMember ? [...others, group.id] : others });
    const type = isMember ? 'userGroup.memberAdded' : 'userGroup.memberRemoved';
    transaction.record(type, userGroupSubject(group), { username });
    return true;
  }

  /** Stores a better hash of the same password, so no session ends. */
  rehash({ id, passwordHash: old }: UserRecord, passwordHash: string): Promise<void> {
    return this.#store.commit(THE_SERVER, (transaction) => {
      if (this.records.get(id)?.passwordHash === old) this.records.update(transaction, id, { passwordHash });
    });
  }

  /** `forget` runs in the transaction that deletes a user, while the record is still there. */
  onRemove(forget: Forget): void {
    this.#forgetters.push(forget);
  }

  remove(transaction: Transaction, user: UserRecord): void {
    for (const forget of this.#forgetters) forget(transaction, user.id);
    this.records.remove(transaction, user.id);
    const { id, username, firstName, lastName } = user;
    this.former.put(transaction, { id, username, firstName, lastName });
    this.#checkAdminRemains();
    transaction.record('user.deleted', userSubject(user), {});
  }

  #checkUnique(user: Pick<UserRecord, 'username' | 'email' | 'extraEmails'> & { id?: number }): void {
    const isOther = (found: UserRecord | undefined): boolean => found !== undefined && found.id !== user.id;
    if (isOther(this.find(user.username)))
      throw new AppError('conflict', `user \`${user.username}\` already exists`, { field: 'username' });
    const taken = [user.email, ...user.extraEmails].find((email) =>
      isOther(this.records.find('email', email)),
    );
    if (taken) throw new AppError('conflict', `the address \`${taken}\` is in use`, { field: 'email' });
  }

  #checkAdminRemains(): void {
    if (!this.records.find('activeAdmin'))
      throw new AppError('conflict', 'this is the last active administrator; make another one first');
  }
}
