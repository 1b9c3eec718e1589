import { AppError } from '../../../schemas/errors.ts';
import { Email, Username } from '../../../schemas/names.ts';
import { foldName } from '../../../schemas/paths.ts';
import { changesTo } from '../../base/store/changes.ts';
import type { Store, Transaction } from '../../base/store/store.ts';
import type { ApiKeys } from '../accounts/api-keys.ts';
import { type UserGroupRecord, type UserGroups, userGroupSubject } from '../accounts/user-groups.ts';
import type { UserRecord, Users } from '../accounts/users.ts';
import type { AccessDefaults } from '../permissions/defaults.ts';
import type { ChainValues } from './chain-settings.ts';
import { isInAny, planGroups } from './group-rules.ts';
import type { Identity } from './method.ts';

export interface AccountParts {
  store: Store;
  users: Users;
  userGroups: UserGroups;
  apiKeys: ApiKeys;
  defaults: AccessDefaults;
}

/** What a sign-in does to an account. */
export interface AccountPlan {
  /** Undefined if it is new. */
  user: UserRecord | undefined;
  fields: Pick<UserRecord, 'username' | 'email' | 'firstName' | 'lastName' | 'admin' | 'externName'>;
  /** Names of the user groups that the method puts the user in; some may not exist yet. */
  groups: string[];
  leaves: UserGroupRecord[];
}

const refuse = (why: string): AppError => new AppError('forbidden', `${why}; ask an administrator`);

const asLine = (text: string | undefined): string | undefined =>
  text
    ?.slice(0, 255)
    .replace(/[\p{Cc}\p{Cs}]/gu, ' ')
    .trim() || undefined;

/** Keeps the accounts of people whom an outside method vouches for. */
export class OutsideAccounts {
  readonly #parts: AccountParts;

  constructor(parts: AccountParts) {
    this.#parts = parts;
  }

  /** Creates or updates the account. git and hg come here with each request, so it writes only changes. */
  async adopt(identity: Identity, values: ChainValues, address: string): Promise<UserRecord> {
    const { user, fields, groups, leaves } = this.plan(identity, values);
    const isCurrent =
      user?.passwordHash === null &&
      Object.keys(changesTo(user, fields)).length + leaves.length === 0 &&
      groups.every((name) => user.groupIds.includes(this.#parts.userGroups.find(name)?.id ?? 0));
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
    const fields = {
      username: user?.username ?? identity.username,
      email: email ?? user?.email ?? this.#placeholderFor(identity),
      firstName: asLine(identity.firstName) ?? user?.firstName ?? '',
      lastName: asLine(identity.lastName) ?? user?.lastName ?? '',
      admin: user?.admin ?? false,
      externName,
    };
    if (!groups || method === 'container') return { user, fields, groups: [], leaves: [] };

    const adminGroups = values[`auth_${method}_admin_groups`];
    const isLastAdmin = user?.admin && user.active && users.records.count('activeAdmin') === 1;
    if (adminGroups !== '' && !isLastAdmin) fields.admin = isInAny(adminGroups, groups);
    const { wanted, named } = planGroups(values[`auth_${method}_groups`], groups);
    const follows = (group: UserGroupRecord | undefined): boolean =>
      !group || group.externType === method || named.has(foldName(group.name));
    const stays = new Set(wanted.map(foldName));
    return {
      user,
      fields,
      groups: wanted.filter((name) => follows(userGroups.find(name))),
      leaves: user
        ? userGroups.of(user).filter((group) => follows(group) && !stays.has(foldName(group.name)))
        : [],
    };
  }

  #find({ method, username, externName, isNameShared }: Identity): UserRecord | undefined {
    const { users } = this.#parts;
    const linked = method === 'oidc' ? users.records.find('subject', externName) : undefined;
    if (linked) return linked;
    if (!Username.safeParse(username).success)
      throw refuse(`\`${asLine(username) ?? ''}\` cannot be a user name on this server`);
    const user = users.find(username);
    if (!user) return undefined;
    // An administrator may make an account beforehand, and leave its outside name empty.
    const isUnclaimed = user.externName === '' && method !== 'oidc';
    if (user.externType === method && (!isNameShared || isUnclaimed || user.externName === externName))
      return user;
    throw refuse(`the name \`${username}\` belongs to another account than \`${externName}\` of ${method}`);
  }

  /** Every account needs a free address, and `.invalid` is reserved for those that lead nowhere. */
  #placeholderFor({ username, method, firstEmail }: Identity): string {
    const guess = Email.safeParse(firstEmail).data;
    if (guess && !this.#parts.users.records.find('email', guess)) return guess;
    for (let count = 0; ; count++) {
      const email = `${username.slice(0, 200).toLowerCase()}@${method}${count || ''}.invalid`;
      if (!this.#parts.users.records.find('email', email)) return email;
    }
  }

  #apply(transaction: Transaction, identity: Identity, values: ChainValues): UserRecord {
    const { users, userGroups, apiKeys } = this.#parts;
    const { user: known, fields, groups, leaves } = this.plan(identity, values);
    const externType = identity.method;
    const active = values.extern_activate === 'auto';
    const { id } = known
      ? users.change(transaction, known.id, fields)
      : users.add(transaction, { ...fields, externType, active, passwordHash: null });
    if (!known) apiKeys.setMainKey(transaction, id);
    // A password from the time when the account was local would work again if the method were switched off.
    else users.records.update(transaction, id, { passwordHash: null });
    for (const name of groups) {
      const group = userGroups.find(name) ?? this.#addGroup(transaction, name, externType);
      users.setMembership(transaction, id, group, true);
    }
    for (const group of leaves) users.setMembership(transaction, id, group, false);
    return users.require(id);
  }

  #addGroup(transaction: Transaction, name: string, externType: string): UserGroupRecord {
    const { users, userGroups, defaults } = this.#parts;
    const group = userGroups.records.insert(transaction, {
      name,
      description: `Its members come from ${externType}.`,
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
