import { AppError } from '../../../../schemas/errors.ts';
import { addApiKey, listApiKeys, removeApiKey, resetApiKey } from '../../../../schemas/methods/api-keys.ts';
import type { Ref } from '../../../../schemas/names.ts';
import type { Store } from '../../../base/store/store.ts';
import { type ApiKeys, newSecret } from '../../../model/accounts/api-keys.ts';
import { type Caller, signedIn } from '../../../model/accounts/caller.ts';
import { type UserRecord, type Users, userSubject } from '../../../model/accounts/users.ts';
import { bind, type Binding } from '../../feature.ts';

const MOST_KEYS = 200;

interface Parts {
  store: Store;
  users: Users;
  apiKeys: ApiKeys;
}

export function keyMethods({ store, users, apiKeys }: Parts): Binding[] {
  const ownerOf = (ref: Ref | undefined, caller: Caller): UserRecord =>
    users.requirePerson(ref ?? signedIn(caller).id);

  return [
    bind(resetApiKey, (params, caller) =>
      store.commit(caller, (transaction) => {
        const user = ownerOf(params.user, caller);
        transaction.record('user.keyReset', userSubject(user), {});
        return { key: apiKeys.setMainKey(transaction, user.id) };
      }),
    ),

    bind(addApiKey, ({ user: ref, description, lifetimeSeconds }, caller) =>
      store.commit(caller, (transaction) => {
        const user = ownerOf(ref, caller);
        const keys = apiKeys.records.filter('user', user.id);
        if (keys.length >= MOST_KEYS) {
          const expired = keys.find(({ expiresAt }) => expiresAt !== null && expiresAt <= Date.now());
          if (!expired)
            throw new AppError('conflict', `an account has at most ${MOST_KEYS} keys; remove one first`);
          apiKeys.records.remove(transaction, expired.id);
        }
        const key = newSecret();
        const expiresAt = lifetimeSeconds === undefined ? null : Date.now() + lifetimeSeconds * 1000;
        transaction.record('user.keyAdded', userSubject(user), { description });
        return {
          ...apiKeys.add(transaction, key, { userId: user.id, main: false, description, expiresAt }),
          key,
        };
      }),
    ),

    bind(listApiKeys, ({ user }, caller) => apiKeys.records.filter('user', ownerOf(user, caller).id)),

    bind(removeApiKey, ({ user: ref, id }, caller) =>
      store.commit(caller, (transaction) => {
        const user = ownerOf(ref, caller);
        const key = apiKeys.records.get(id);
        if (key?.userId !== user.id) throw new AppError('not_found', `\`${user.username}\` has no key ${id}`);
        if (key.main) throw new AppError('conflict', 'the main key cannot be removed, only reset');
        apiKeys.records.remove(transaction, id);
        transaction.record('user.keyRemoved', userSubject(user), { description: key.description });
        return {};
      }),
    ),
  ];
}
