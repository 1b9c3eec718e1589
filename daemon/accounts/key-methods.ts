import { AppError } from '../../schemas/errors.ts';
import { addApiKey, listApiKeys, removeApiKey, resetApiKey } from '../../schemas/methods/api-keys.ts';
import type { Ref } from '../../schemas/names.ts';
import { signedIn } from '../access/access.ts';
import type { Core } from '../core.ts';
import { type Binding, bind } from '../rpc/method-table.ts';
import { newSecret } from './api-keys.ts';
import type { Caller } from './authenticator.ts';
import { type UserRecord, userSubject } from './users.ts';

const MOST_KEYS = 200;

export function keyMethods({ store, users, apiKeys }: Core): Binding[] {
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
