import { AppError } from '../../../../schemas/errors.ts';
import type { EventData } from '../../../../schemas/events/index.ts';
import {
  addDeployKey,
  type DeployKey,
  listDeployKeys,
  removeDeployKey,
} from '../../../../schemas/methods/deploy-keys.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Store } from '../../../base/store/store.ts';
import { type Belongings, whereIn } from '../../../model/accounts/belongings.ts';
import { expiryFor, signedIn } from '../../../model/accounts/caller.ts';
import { deployKeyName, type DeployKeyRecord } from '../../../model/accounts/deploy-keys.ts';
import { digestOf, newSecret } from '../../../model/accounts/key-records.ts';
import type { Keys } from '../../../model/accounts/keys.ts';
import { parseKeyLine, refuseUnserved } from '../../../model/accounts/public-key.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { repoSubject } from '../../../model/repos/records.ts';
import { bind, type Binding } from '../../feature.ts';

interface Parts {
  settings: Settings;
  store: Store;
  users: Users;
  keys: Keys;
  belongings: Belongings;
  catalog: Catalog;
}

export function deployKeyMethods({ settings, store, users, keys, belongings, catalog }: Parts): Binding[] {
  catalog.onRemoveRepo((transaction, repoId) => {
    for (const { id } of keys.deploy.filter('repo', repoId)) keys.remove(transaction, { kind: 'deploy', id });
  });

  belongings.registerSetUp(keys.deploy, ({ id, repoId, description }) => ({
    kind: 'deployKey',
    name: description || deployKeyName(id),
    ...whereIn(catalog.repos.get(repoId), 'settings/deploy_keys'),
  }));

  const describe = (key: DeployKeyRecord): DeployKey => ({
    ...keys.describe('deploy', key),
    name: deployKeyName(key.id),
    setUpBy: users.nameOf(key.setUpById),
  });

  const about = ({ id, description, access }: DeployKeyRecord): EventData<'repo.deployKeyAdded'> => ({
    name: deployKeyName(id),
    description,
    access,
  });

  return [
    bind(addDeployKey, ({ repo: ref, description, access, publicKey, lifetimeSeconds }, caller) =>
      store.commit(caller, (transaction) => {
        const repo = catalog.requireRepo(ref);
        keys.makeRoom(transaction, 'deploy', keys.deploy.filter('repo', repo.id));
        refuseUnserved(publicKey ?? '', settings);
        const ssh = publicKey === undefined ? undefined : parseKeyLine(publicKey);
        if (ssh) keys.refuseInUse(ssh.fingerprint, 'deploy');
        const token = ssh ? null : newSecret();
        const key = keys.deploy.insert(transaction, {
          repoId: repo.id,
          access,
          description: description || (ssh?.comment ?? ''),
          digest: token && digestOf(token),
          publicKey: ssh ? `${ssh.type} ${ssh.data}` : null,
          fingerprint: ssh?.fingerprint ?? null,
          setUpById: signedIn(caller).id,
          createdAt: Date.now(),
          expiresAt: expiryFor(caller, lifetimeSeconds),
        });
        transaction.record('repo.deployKeyAdded', repoSubject(repo), about(key));
        return { ...describe(key), key: token };
      }),
    ),

    bind(listDeployKeys, ({ repo }) =>
      keys.deploy.filter('repo', catalog.requireRepo(repo).id).map(describe),
    ),

    bind(removeDeployKey, ({ repo: ref, id }, caller) =>
      store.commit(caller, (transaction) => {
        const [repo, key] = [catalog.requireRepo(ref), keys.deploy.get(id)];
        if (key?.repoId !== repo.id)
          throw new AppError('not_found', `\`${repo.name}\` has no deploy key ${id}`, { field: 'id' });
        keys.remove(transaction, { kind: 'deploy', id });
        transaction.record('repo.deployKeyRemoved', repoSubject(repo), about(key));
        return {};
      }),
    ),
  ];
}
