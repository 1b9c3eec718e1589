import { AppError } from '../../../schemas/errors.ts';
import { Email, Username } from '../../../schemas/names.ts';
import { foldName } from '../../../schemas/paths.ts';
import { changesTo } from '../../base/store/changes.ts';
import type { Store, Transaction } from '../../base/store/store.ts';
import type { Log } from '../../base/system/log.ts';
import type { ApiKeys } from '../accounts/api-keys.ts';
import { outsideKey } from '../accounts/outside-key.ts';
import { type UserGroupRecord, type UserGroups, userGroupSubject } from '../accounts/user-groups.ts';
import { DEFAULT_USER_ID, type UserRecord, type Users } from '../accounts/users.ts';
import type { AccessDefaults } from '../permissions/defaults.ts';
import type { ChainValues } from './chain-settings.ts';
import { asciiName, freeName } from './derived-names.ts';
import { isInAny, planGroups } from './group-rules.ts';
import { type Identity, withoutRealm } from './method.ts';
import { type Memberships, NO_CHANGE, planMemberships } from './outside-groups.ts';

export interface AccountParts {
  log: Log;
  store: Store;
  users: Users;
  userGroups: UserGroups;
  apiKeys: ApiKeys;
  defaults: AccessDefaults;
}

/** What a sign-in does to an account. */
export interface AccountPlan extends Memberships {
  /** Undefined if it is new. */
  user: UserRecord | undefined;
  fields: Pick<UserRecord, 'username' | 'email' | 'firstName' | 'lastName' | 'admin' | 'externName'>;
}

const refuse = (why: string): AppError => new AppError('forbidden', `${why}; ask an administrator`);

const asLine = (text: string | undefined): string | undefined =>
  text
    ?.slice(0, 255)
    .replace(/[\p{Cc}\p{Cs}]/gu, ' ')
    .trim() || undefined;

/** A provider's user name is no login here, and its users may be free to choose it. */
const loginOf = ({ method, login }: Identity): string | undefined => (method === 'oidc' ? undefined : login);

/** Whether an account of the method, which no sign-in has yet tied to a login, may be this person's by its user name. */
function isClaimable({ externName }: UserRecord, { method, isNameShared }: Identity): boolean {
  // An administrator may make an account beforehand, and leave its outside name empty.
  if (externName === '') return method !== 'oidc';
  // An entry may have moved in the directory, and Kallithea left words such as `internal` there.
  return !isNameShared && (externName.includes('=') || Username.safeParse(externName).success);
}

/** Keeps the accounts of people whom an outside method vouches for. */
export class OutsideAccounts {
  readonly #parts: AccountParts;

  constructor(parts: AccountParts) {
    this.#parts = parts;
  }

  /** Creates or updates the account. git and hg come here with each request, so it writes only changes. */
  async adopt(identity: Identity, values: ChainValues, address: string): Promise<UserRecord> {
    const { user, fields, joins, leaves } = this.plan(identity, values);
    const isCurrent =
      user?.passwordHash === null &&
      user.externLogin === loginOf(identity) &&
      Object.keys(changesTo(user, fields)).length + leaves.length === 0 &&
      joins.every(({ name }) => user.groupIds.includes(this.#parts.userGroups.find(name)?.id ?? 0));
    if (isCurrent) return user;
    return this.#parts.store.commit({ user: undefined, address }, (transaction) =>
      this.#apply(transaction, identity, values),
    );
  }

  /** Throws if the person may not have an account. */
  plan(identity: Identity, values: ChainValues): AccountPlan {
    const { users, userGroups } = this.#parts;
    const { method, externName, groups } = identity;
    const user = this.#find(identity);
    const given = Email.safeParse(identity.email).data;
    const holder = given === undefined ? undefined : users.records.find('email', given);
    if (holder && !user) throw refuse(`the address \`${given}\` belongs to another account`);
    const email = holder && holder.id !== user?.id ? undefined : given;
    const username = user?.username ?? this.#nameFor(identity);
    const fields = {
      username,
      email: email ?? user?.email ?? this.#placeholderFor(username, identity),
      firstName: asLine(identity.firstName) ?? user?.firstName ?? '',
      lastName: asLine(identity.lastName) ?? user?.lastName ?? '',
      admin: user?.admin ?? false,
      externName,
    };
    if (!groups || method === 'container') return { user, fields, ...NO_CHANGE };

    const adminGroups = values[`auth_${method}_admin_groups`];
    const isLastAdmin = user?.admin && user.active && users.records.count('activeAdmin') === 1;
    if (adminGroups !== '' && !isLastAdmin) fields.admin = isInAny(adminGroups, groups);
    const plan = planGroups(values[`auth_${method}_groups`], groups);
    return { user, fields, ...planMemberships(userGroups, method, plan, user) };
  }

  /** By the outside name first, and then by the user name. */
  #find(identity: Identity): UserRecord | undefined {
    const { method, username, login, externName } = identity;
    // Repeated headers arrive joined by a comma, and one of them is the client's own.
    if (method === 'container' && login.includes(','))
      throw refuse(`\`${asLine(login) ?? ''}\` cannot be a user name on this server`);
    const linked = this.#linkedTo(identity);
    const namesake = linked ? undefined : this.#parts.users.find(username);
    if (!namesake || namesake.id === DEFAULT_USER_ID) return linked;
    if (namesake.externType !== method)
      throw refuse(`the name \`${username}\` belongs to another account than \`${externName}\` of ${method}`);
    return namesake.externLogin === undefined && isClaimable(namesake, identity) ? namesake : undefined;
  }

  #linkedTo({ method, username, login, externName }: Identity): UserRecord | undefined {
    const { records } = this.#parts.users;
    if (method === 'oidc') return records.find('subject', externName);
    // Unix tells `Ann` from `ann`.
    const isSame = (one: string, other: string): boolean =>
      method === 'pam' ? one === other : foldName(one) === foldName(other);
    // A directory gives the DN of someone who has left to the next person of that name, who has another login.
    const isTheirs = (user: UserRecord): boolean =>
      user.externLogin === undefined
        ? [externName, login].some((name) => isSame(name, user.externName))
        : isSame(user.externLogin, login);
    const found = [...new Set([externName, login].map(outsideKey))]
      .flatMap((key) => records.filter('outside', key))
      .filter((user) => user.externType === method && isTheirs(user));
    const likeliest =
      found.find((user) => user.externLogin !== undefined) ??
      found.find((user) => isSame(user.username, username));
    if (likeliest || new Set(found.map(({ id }) => id)).size <= 1) return likeliest ?? found[0];
    throw refuse(`several accounts have the outside name \`${asLine(login) ?? ''}\``);
  }

  /** `sam@south.example` becomes `sam`, or else `sam.south`, or else `sam2`. */
  #nameFor({ username, login, email = '' }: Identity): string {
    if (login === '') throw refuse('the provider gives neither a user name nor a verified address');
    const isLegal = (name: string): boolean => Username.safeParse(name).success;
    const name = isLegal(username)
      ? username
      : asciiName(username, '.') || asciiName(withoutRealm(email), '.') || 'user';
    const realm = asciiName(/@([^.@]+)[^@]*$|^(.+)\\/.exec(login)?.slice(1).join('') ?? '', '.');
    const short = name.slice(0, 200);
    return freeName(
      [short, ...(realm ? [`${short}.${realm}`] : [])],
      (each) => isLegal(each) && !this.#parts.users.find(each),
    );
  }

  /** Every account needs a free address, and `.invalid` is reserved for those that lead nowhere. */
  #placeholderFor(username: string, { method, firstEmail }: Identity): string {
    const guess = Email.safeParse(firstEmail).data;
    if (guess && !this.#parts.users.records.find('email', guess)) return guess;
    for (let count = 0; ; count++) {
      const email = `${username.slice(0, 200).toLowerCase()}@${method}${count || ''}.invalid`;
      if (!this.#parts.users.records.find('email', email)) return email;
    }
  }

  #apply(transaction: Transaction, identity: Identity, values: ChainValues): UserRecord {
    const { log, users, userGroups, apiKeys } = this.#parts;
    const { user: known, fields, joins, leaves, notes } = this.plan(identity, values);
    const externType = identity.method;
    const active = values.extern_activate === 'auto';
    const { id } = known
      ? users.change(transaction, known.id, fields)
      : users.add(transaction, {
          ...fields,
          externType,
          active,
          ...(!active && { awaitsApproval: true }),
          passwordHash: null,
        });
    if (!known) apiKeys.setMainKey(transaction, id);
    // A password from the time when the account was local would work again if the method were switched off.
    users.records.update(transaction, id, { passwordHash: null, externLogin: loginOf(identity) });
    for (const note of notes) log.warn({ user: fields.username, note }, 'an outside group is left out');
    for (const joined of joins) {
      const group = userGroups.find(joined.name) ?? this.#addGroup(transaction, joined, externType);
      users.setMembership(transaction, id, group, true);
    }
    for (const group of leaves) users.setMembership(transaction, id, group, false);
    return users.require(id);
  }

  #addGroup(
    transaction: Transaction,
    { name, externName }: Memberships['joins'][number],
    externType: string,
  ): UserGroupRecord {
    const { users, userGroups, defaults } = this.#parts;
    const group = userGroups.records.insert(transaction, {
      name,
      description: `Its members come from ${externName ? `“${asLine(externName) ?? ''}” in ` : ''}${externType}.`,
      externName,
      active: true,
      externType,
      ownerId: users.records.find('activeAdmin')!.id,
      baseline: defaults.baselineFor('userGroup'),
      grants: [],
      rights: {},
      createdAt: Date.now(),
    });
    transaction.record('userGroup.created', userGroupSubject(group), {});
    return group;
  }
}
