import { AppError } from '../../schemas/errors.ts';
import { createUser, getUser, listUsers, resetApiKey } from '../../schemas/methods/users.ts';
import { signedIn } from '../access/access.ts';
import { type Binding, bind } from '../rpc/method-table.ts';
import type { Store } from '../store/store.ts';
import type { ApiKeys } from './api-keys.ts';
import type { Passwords } from './passwords.ts';
import { DEFAULT_USER_ID, type Users, userSubject } from './users.ts';

export function userMethods(parts: {
  store: Store;
  users: Users;
  apiKeys: ApiKeys;
  passwords: Passwords;
}): Binding[] {
  const { store, users, apiKeys, passwords } = parts;
  return [
    bind(createUser, async ({ password, ...fields }, caller) => {
      const passwordHash = password === undefined ? null : await passwords.hash(password);
      return store.commit(caller, (transaction) => {
        const user = users.add(transaction, { ...fields, passwordHash });
        apiKeys.setMainKey(transaction, user.id);
        return user;
      });
    }),

    bind(getUser, ({ user }, caller) => users.require(user ?? signedIn(caller).id)),

    bind(listUsers, (paging) =>
      users.records.page({ ...paging, index: 'name', where: ({ id }) => id !== DEFAULT_USER_ID }),
    ),

    bind(resetApiKey, (params, caller) =>
      store.commit(caller, (transaction) => {
        const user = users.require(params.user ?? signedIn(caller).id);
        if (user.id === DEFAULT_USER_ID) throw new AppError('conflict', 'the default user cannot sign in');
        transaction.record('user.keyReset', userSubject(user), {});
        return { key: apiKeys.setMainKey(transaction, user.id) };
      }),
    ),
  ];
}
