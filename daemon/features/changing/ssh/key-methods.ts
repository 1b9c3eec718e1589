import { AppError } from '../../../../schemas/errors.ts';
import { addSshKey, listSshKeys, removeSshKey } from '../../../../schemas/methods/ssh-keys.ts';
import type { Ref } from '../../../../schemas/names.ts';
import type { Store } from '../../../base/store/store.ts';
import { type Caller, signedIn } from '../../../model/accounts/caller.ts';
import { type UserRecord, type Users, userSubject } from '../../../model/accounts/users.ts';
import { bind, type Binding } from '../../feature.ts';
import type { SshKeys } from './keys.ts';

const MOST_KEYS = 200;

export function sshKeyMethods({ store, users }: { store: Store; users: Users }, keys: SshKeys): Binding[] {
  const ownerOf = (ref: Ref | undefined, caller: Caller): UserRecord =>
    users.requirePerson(ref ?? signedIn(caller).id);

  return [
    bind(addSshKey, ({ user: ref, ...wanted }, caller) =>
      store.commit(caller, (transaction) => {
        const user = ownerOf(ref, caller);
        if (keys.records.count('user', user.id) >= MOST_KEYS)
          throw new AppError('conflict', `an account has at most ${MOST_KEYS} SSH keys; remove one first`);
        const key = keys.add(transaction, { ...wanted, userId: user.id });
        const { description, fingerprint } = key;
        transaction.record('user.sshKeyAdded', userSubject(user), { description, fingerprint });
        return key;
      }),
    ),

    bind(listSshKeys, ({ user }, caller) => keys.records.filter('user', ownerOf(user, caller).id)),

    bind(removeSshKey, ({ user: ref, id }, caller) =>
      store.commit(caller, (transaction) => {
        const user = ownerOf(ref, caller);
        const key = keys.records.get(id);
        if (key?.userId !== user.id)
          throw new AppError('not_found', `\`${user.username}\` has no SSH key ${id}`);
        keys.records.remove(transaction, id);
        const { description, fingerprint } = key;
        transaction.record('user.sshKeyRemoved', userSubject(user), { description, fingerprint });
        return {};
      }),
    ),
  ];
}
