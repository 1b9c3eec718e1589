import { AppError } from '../../../../schemas/errors.ts';
import {
  addApiKey,
  type ApiKey,
  listApiKeys,
  removeApiKey,
  resetApiKey,
} from '../../../../schemas/methods/api-keys.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Access } from '../../../model/access/access.ts';
import type { ApiKeyRecord, ApiKeys } from '../../../model/accounts/api-keys.ts';
import { type Caller, expiryFor, personOrCaller } from '../../../model/accounts/caller.ts';
import { newSecret, type Scope } from '../../../model/accounts/key-records.ts';
import type { Keys } from '../../../model/accounts/keys.ts';
import { type Users, userSubject } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { bind, type Binding } from '../../feature.ts';

interface Parts {
  store: Store;
  users: Users;
  apiKeys: ApiKeys;
  keys: Keys;
  access: Access;
  catalog: Catalog;
}

export function keyMethods({ store, users, apiKeys, keys, access, catalog }: Parts): Binding[] {
  function describe(key: ApiKeyRecord): ApiKey {
    const { within, access: allowed = null } = key.scope ?? {};
    return { ...keys.describe('api', key), repos: within ? catalog.namesOf(within) : null, access: allowed };
  }

  function idsOf(names: string[], caller: Caller): Scope['within'] {
    const [repoIds, groupIds] = [new Set<number>(), new Set<number>()];
    for (const name of names) {
      const repo = catalog.findRepo(name);
      const found = repo ?? catalog.findGroup(name);
      if (!found || access.levelOn(found, caller) === 'none')
        throw new AppError('not_found', `there is no repository or group \`${name}\``, { field: 'repos' });
      (repo ? repoIds : groupIds).add(found.id);
    }
    return { repoIds: [...repoIds], groupIds: [...groupIds] };
  }

  return [
    bind(resetApiKey, (params, caller) =>
      store.commit(caller, (transaction) => {
        const user = personOrCaller(users, params.user, caller);
        transaction.record('user.keyReset', userSubject(user), {});
        return { key: apiKeys.setMainKey(transaction, user.id, newSecret(), expiryFor(caller)) };
      }),
    ),

    bind(addApiKey, ({ user: ref, description, lifetimeSeconds, repos, access: allowed }, caller) =>
      store.commit(caller, (transaction) => {
        const user = personOrCaller(users, ref, caller);
        const within = repos ? idsOf(repos, caller) : null;
        const scope = repos || allowed ? { within, access: allowed ?? 'read' } : undefined;
        keys.makeRoom(transaction, 'api', apiKeys.records.filter('user', user.id));
        const [key, expiresAt] = [newSecret(), expiryFor(caller, lifetimeSeconds)];
        transaction.record('user.keyAdded', userSubject(user), { description });
        const fields = { userId: user.id, main: false, description, expiresAt, scope };
        return { ...describe(apiKeys.add(transaction, key, fields)), key };
      }),
    ),

    bind(listApiKeys, ({ user }, caller) =>
      apiKeys.records.filter('user', personOrCaller(users, user, caller).id).map(describe),
    ),

    bind(removeApiKey, ({ user: ref, id }, caller) =>
      store.commit(caller, (transaction) => {
        const user = personOrCaller(users, ref, caller);
        const key = apiKeys.records.get(id);
        if (key?.userId !== user.id) throw new AppError('not_found', `\`${user.username}\` has no key ${id}`);
        if (key.main) throw new AppError('conflict', 'the main key cannot be removed, only reset');
        keys.remove(transaction, { kind: 'api', id });
        transaction.record('user.keyRemoved', userSubject(user), { description: key.description });
        return {};
      }),
    ),
  ];
}
