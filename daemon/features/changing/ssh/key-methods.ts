import { AppError } from '../../../../schemas/errors.ts';
import { addSshKey, listSshKeys, removeSshKey } from '../../../../schemas/methods/ssh-keys.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Store } from '../../../base/store/store.ts';
import { expiryFor, personOrCaller } from '../../../model/accounts/caller.ts';
import type { Keys } from '../../../model/accounts/keys.ts';
import { refuseUnserved } from '../../../model/accounts/public-key.ts';
import { type Users, userSubject } from '../../../model/accounts/users.ts';
import { bind, type Binding } from '../../feature.ts';

interface Parts {
  settings: Settings;
  store: Store;
  users: Users;
  keys: Keys;
}

export function sshKeyMethods({ settings, store, users, keys }: Parts): Binding[] {
  return [
    bind(addSshKey, ({ user: ref, ...wanted }, caller) =>
      store.commit(caller, (transaction) => {
        const user = personOrCaller(users, ref, caller);
        refuseUnserved(wanted.publicKey, settings);
        keys.makeRoom(transaction, 'ssh', keys.ssh.records.filter('user', user.id));
        const key = keys.ssh.add(transaction, { ...wanted, userId: user.id, expiresAt: expiryFor(caller) });
        const { description, fingerprint } = key;
        keys.refuseInUse(fingerprint, 'ssh');
        transaction.record('user.sshKeyAdded', userSubject(user), { description, fingerprint });
        return keys.describe('ssh', key);
      }),
    ),

    bind(listSshKeys, ({ user }, caller) =>
      keys.ssh.records
        .filter('user', personOrCaller(users, user, caller).id)
        .map((key) => keys.describe('ssh', key)),
    ),

    bind(removeSshKey, ({ user: ref, id }, caller) =>
      store.commit(caller, (transaction) => {
        const user = personOrCaller(users, ref, caller);
        const key = keys.ssh.records.get(id);
        if (key?.userId !== user.id)
          throw new AppError('not_found', `\`${user.username}\` has no SSH key ${id}`);
        keys.remove(transaction, { kind: 'ssh', id });
        const { description, fingerprint } = key;
        transaction.record('user.sshKeyRemoved', userSubject(user), { description, fingerprint });
        return {};
      }),
    ),
  ];
}
