import { AppError } from '../../../../schemas/errors.ts';
import * as methods from '../../../../schemas/methods/users.ts';
import type { Ref } from '../../../../schemas/names.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Access } from '../../../model/access/access.ts';
import type { ApiKeys } from '../../../model/accounts/api-keys.ts';
import { type Caller, personOrCaller, signedIn } from '../../../model/accounts/caller.ts';
import type { Passwords } from '../../../model/accounts/passwords.ts';
import type { UserGroups } from '../../../model/accounts/user-groups.ts';
import { isLocalAccount, type UserRecord, type Users } from '../../../model/accounts/users.ts';
import type { AccessDefaults } from '../../../model/permissions/defaults.ts';
import { normalizeNetworks, refuseLockOut } from '../../../model/permissions/networks.ts';
import type { Authenticator } from '../../../model/sign-in/authenticator.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import { bind, type Binding } from '../../feature.ts';
import { rightsWarning } from '../access/explain.ts';

const MOST_EXTRA_EMAILS = 100;

const stateOf = ({ active, awaitsApproval }: UserRecord): string =>
  active ? 'active' : awaitsApproval ? 'awaitsApproval' : 'inactive';

function ownLocalAccount(caller: Caller): UserRecord {
  const user = signedIn(caller);
  if (isLocalAccount(user)) return user;
  throw new AppError('forbidden', `this account is managed through ${user.externType}; change it there`);
}

interface Parts {
  store: Store;
  users: Users;
  userGroups: UserGroups;
  apiKeys: ApiKeys;
  passwords: Passwords;
  authenticator: Authenticator;
  defaults: AccessDefaults;
  access: Access;
  site: SiteSettings;
}

export function userMethods(parts: Parts): Binding[] {
  const { store, users, apiKeys, passwords, authenticator, defaults } = parts;

  const editEmails = (
    ref: Ref | undefined,
    caller: Caller,
    edit: (user: UserRecord) => string[],
  ): Promise<UserRecord> =>
    store.commit(caller, (transaction) => {
      const user = personOrCaller(users, ref, caller);
      return users.change(transaction, user.id, { extraEmails: edit(user) });
    });

  return [
    bind(methods.createUser, async ({ password, ...fields }, caller) => {
      const passwordHash = password === undefined ? null : await passwords.hash(password);
      return store.commit(caller, (transaction) => {
        const user = users.add(transaction, { ...fields, passwordHash });
        apiKeys.setMainKey(transaction, user.id);
        return user;
      });
    }),

    bind(methods.getUser, ({ user }, caller) => users.require(user ?? signedIn(caller).id)),
    bind(methods.listUsers, ({ state, ...listing }) =>
      users.records.page({
        ...listing,
        index: 'listed',
        prefixes: [['all']],
        where: (user) => state === undefined || state === stateOf(user),
      }),
    ),
    bind(methods.findUsers, (listing) =>
      users.records.page({ ...listing, index: 'listed', prefixes: [['active']] }),
    ),

    bind(methods.updateUser, async ({ user: ref, password, networks, ...fields }, caller) => {
      const wanted = { ...fields, networks: networks && normalizeNetworks(networks) };
      const passwordHash = password === undefined ? undefined : await passwords.hash(password);
      return store.commit(caller, (transaction) => {
        const user = users.change(transaction, ref, { ...wanted, passwordHash });
        if (user.id === caller.user?.id)
          refuseLockOut([...user.networks, ...defaults.current.networks], caller.address);
        return { ...user, warning: rightsWarning(parts, wanted.rights, user) };
      });
    }),

    bind(methods.updateProfile, (fields, caller) =>
      store.commit(caller, (transaction) => users.change(transaction, ownLocalAccount(caller).id, fields)),
    ),

    bind(methods.changePassword, async ({ currentPassword, password }, caller) => {
      const user = ownLocalAccount(caller);
      await authenticator.confirmPassword(caller, currentPassword, 'currentPassword');
      const passwordHash = await passwords.hash(password);
      const changed = await store.commit(caller, (transaction) =>
        users.change(transaction, user.id, { passwordHash }),
      );
      await caller.renewSession?.(changed);
      return {};
    }),

    bind(methods.addEmail, ({ user, email }, caller) =>
      editEmails(user, caller, ({ email: main, extraEmails }) => {
        if ([main, ...extraEmails].includes(email))
          throw new AppError('conflict', `the account already has \`${email}\``, { field: 'email' });
        if (extraEmails.length >= MOST_EXTRA_EMAILS)
          throw new AppError('conflict', `an account has at most ${MOST_EXTRA_EMAILS} extra addresses`, {
            field: 'email',
          });
        return [...extraEmails, email];
      }),
    ),

    bind(methods.removeEmail, ({ user, email }, caller) =>
      editEmails(user, caller, ({ extraEmails }) => {
        if (extraEmails.includes(email)) return extraEmails.filter((other) => other !== email);
        throw new AppError('not_found', `\`${email}\` is not an extra address of this account`, {
          field: 'email',
        });
      }),
    ),
  ];
}
