// What happens when someone leaves.
import { AppError } from '../../../../schemas/errors.ts';
import { type Belonging, handOver, listBelongings } from '../../../../schemas/methods/hand-over.ts';
import { deleteUser } from '../../../../schemas/methods/users.ts';
import { type GuardedKind, guardedKinds } from '../../../../schemas/permissions.ts';
import type { Store, Transaction } from '../../../base/store/store.ts';
import { nameSome, ownedBy, revokeEverywhere } from '../../../model/access/grants.ts';
import type { GuardedObjects } from '../../../model/access/guarded-objects.ts';
import type { Belongings, Owned } from '../../../model/accounts/belongings.ts';
import { type Caller, signedIn } from '../../../model/accounts/caller.ts';
import { type UserRecord, type Users, userSubject } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { bind, type Binding } from '../../feature.ts';

interface Parts {
  store: Store;
  users: Users;
  belongings: Belongings;
  guarded: GuardedObjects;
  catalog: Catalog;
}

/** `user.delete` alone does not pass these to the administrator who calls it. */
const STAYING: Belonging['kind'][] = ['pullRequest', 'review'];

function ownedObjects({ guarded }: Parts, userId: number): Owned[] {
  return (Object.keys(guarded) as GuardedKind[]).flatMap((kind) =>
    guarded[kind].records.filter('owner', userId).map((object): Owned => {
      const { id, name } = object;
      const isDeleted = 'deleted' in object && object.deleted !== null;
      return {
        kind: isDeleted ? 'deletedRepo' : kind,
        id,
        name,
        repo: null,
        page: isDeleted ? '_admin/deleted' : kind === 'userGroup' ? `_admin/user_groups/${id}/edit` : name,
        handOver(transaction, heir) {
          guarded[kind].update(transaction, id, ownedBy(object, heir.id));
          if (!isDeleted) transaction.record(`${kind}.updated`, { kind, id, name }, { fields: ['ownerId'] });
        },
      };
    }),
  );
}

function refuseOwner({ username }: UserRecord, owned: Owned[]): void {
  const counted = (Object.keys(guardedKinds) as GuardedKind[]).flatMap((kind) => {
    const objects = owned.filter((each) => each.kind === kind);
    const noun = objects.length === 1 ? guardedKinds[kind] : `${guardedKinds[kind].replace(/y$/, 'ie')}s`;
    return objects.length > 0 ? `${objects.length} ${noun} (${nameSome(objects)})` : [];
  });
  if (counted.length === 0) return;
  const advice =
    'user.listBelongings lists all that is theirs, and user.handOver gives it a new owner in one step';
  throw new AppError('conflict', `\`${username}\` still owns ${counted.join(' and ')}; ${advice}`);
}

export function handOverMethods(parts: Parts): Binding[] {
  const { store, users, belongings, guarded, catalog } = parts;
  belongings.register((userId) => ownedObjects(parts, userId));

  /** Returns what the heir cannot have. */
  function give(transaction: Transaction, user: UserRecord, heir: UserRecord, owned: Owned[]): Owned[] {
    const left = owned.filter((each) => each.handOver(transaction, heir) === false);
    const count = owned.length - left.length;
    if (count > 0)
      transaction.record('user.handedOver', userSubject(user), { username: heir.username, count });
    return left;
  }

  function refuseOwnAccount(user: UserRecord, caller: Caller): void {
    if (user.id === signedIn(caller).id)
      throw new AppError('conflict', 'ask another administrator to delete your account');
  }

  function remove(transaction: Transaction, user: UserRecord): void {
    for (const { id, followerIds } of catalog.repos.filter('follower', user.id))
      catalog.repos.update(transaction, id, {
        followerIds: followerIds.filter((other) => other !== user.id),
      });
    revokeEverywhere(transaction, guarded, { holder: 'user', id: user.id });
    users.remove(transaction, user);
  }

  return [
    bind(listBelongings, ({ user }) => belongings.of(users.requirePerson(user).id)),

    bind(handOver, ({ user: ref, to, account }, caller) =>
      store.commit(caller, (transaction) => {
        const [user, heir] = [users.requirePerson(ref), users.requirePerson(to, 'to')];
        if (heir.id === user.id || !heir.active)
          throw new AppError('invalid_input', 'to: must be another user, and an active one', { field: 'to' });
        if (account === 'delete') refuseOwnAccount(user, caller);
        const owned = belongings.of(user.id);
        const left = give(transaction, user, heir, owned);
        if (account === 'deactivate') users.change(transaction, user.id, { active: false });
        if (account === 'delete') remove(transaction, user);
        return { count: owned.length - left.length, left };
      }),
    ),

    bind(deleteUser, ({ user: ref }, caller) =>
      store.commit(caller, (transaction) => {
        const user = users.requirePerson(ref);
        refuseOwnAccount(user, caller);
        const owned = belongings.of(user.id).filter(({ kind }) => !STAYING.includes(kind));
        refuseOwner(user, owned);
        give(transaction, user, signedIn(caller), owned);
        remove(transaction, user);
        return {};
      }),
    ),
  ];
}
