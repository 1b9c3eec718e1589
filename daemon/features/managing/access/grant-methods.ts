import { AppError } from '../../../../schemas/errors.ts';
import type { Explanation, Grant } from '../../../../schemas/methods/grants.ts';
import * as methods from '../../../../schemas/methods/grants.ts';
import type { Ref } from '../../../../schemas/names.ts';
import { DEFAULT_USERNAME } from '../../../../schemas/paths.ts';
import { type GuardedKind, guardedKinds, type Level } from '../../../../schemas/permissions.ts';
import { changesTo } from '../../../base/store/changes.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Access } from '../../../model/access/access.ts';
import { isEveryone, regrant } from '../../../model/access/grants.ts';
import type { GuardedObjects, GuardedRecord } from '../../../model/access/guarded-objects.ts';
import { actingAs, type Caller, signedIn } from '../../../model/accounts/caller.ts';
import type { UserGroups } from '../../../model/accounts/user-groups.ts';
import { DEFAULT_USER_ID, type UserRecord, type Users } from '../../../model/accounts/users.ts';
import { LOCAL } from '../../../model/permissions/networks.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { bind, type Binding } from '../../feature.ts';

interface Change {
  user?: Ref | undefined;
  holderGroup?: Ref | undefined;
  level: Level | null;
  recursive?: 'none' | 'repos' | 'groups' | 'all';
}

interface Parts {
  store: Store;
  users: Users;
  userGroups: UserGroups;
  guarded: GuardedObjects;
  access: Access;
  catalog: Catalog;
}

export function grantMethods({ store, users, userGroups, catalog, guarded, access }: Parts): Binding[] {
  function requireObject(kind: GuardedKind, ref: Ref): GuardedRecord {
    const object = guarded[kind].find(ref);
    if (!object) throw new AppError('not_found', `${guardedKinds[kind]} \`${ref}\` does not exist`);
    return object;
  }

  function holderOf({ user, holderGroup }: Change): Omit<Grant, 'level'> {
    if (user !== undefined && holderGroup === undefined) {
      const { id, username } = users.require(user);
      return { holder: 'user', id, name: username };
    }
    if (user === undefined && holderGroup !== undefined) {
      const { id, name } = userGroups.require(holderGroup);
      return { holder: 'userGroup', id, name };
    }
    throw new AppError('invalid_input', 'give either `user` or `holderGroup`', { field: 'user' });
  }

  function descendantsOf(id: number, { recursive = 'none' }: Change): [GuardedKind, GuardedRecord][] {
    if (recursive === 'none') return [];
    const { repos, groups } = catalog.contentsOf(id);
    return [
      ...(recursive === 'groups' ? [] : repos).map((repo): [GuardedKind, GuardedRecord] => ['repo', repo]),
      ...(recursive === 'repos' ? [] : groups).map((group): [GuardedKind, GuardedRecord] => [
        'repoGroup',
        group,
      ]),
    ];
  }

  const grant = (
    kind: GuardedKind,
    ref: Ref,
    change: Change,
    caller: Caller,
  ): Promise<Record<string, never>> =>
    store.commit(caller, (transaction) => {
      const { level, recursive } = change;
      const object = requireObject(kind, ref);
      const holder = holderOf(change);
      const changed = guarded[kind].records.update(transaction, object.id, regrant(object, holder, level))!;
      if (access.levelOn(changed, caller) !== 'admin')
        throw new AppError(
          'conflict',
          'that would take away your own admin access; ask another admin to do it',
        );
      const data = { holder: holder.holder, name: holder.name, level };
      transaction.record(
        `${kind}.granted`,
        { kind, id: object.id, name: object.name },
        { ...data, ...(recursive && { recursive }) },
      );
      for (const [innerKind, inner] of descendantsOf(object.id, change)) {
        if (inner.private && isEveryone(holder)) continue;
        const changes = changesTo(inner, regrant(inner, holder, level));
        if (Object.keys(changes).length === 0) continue;
        guarded[innerKind].records.update(transaction, inner.id, changes);
        // Its own admins may not be able to read the group, and must still learn who was let in.
        transaction.record(`${innerKind}.granted`, { kind: innerKind, id: inner.id, name: inner.name }, data);
      }
      return {};
    });

  function list(kind: GuardedKind, ref: Ref): Grant[] {
    const { baseline, grants } = requireObject(kind, ref);
    const named = grants.map((stored) => ({
      ...stored,
      name: stored.holder === 'user' ? users.require(stored.id).username : userGroups.require(stored.id).name,
    }));
    named.sort((a, b) => a.holder.localeCompare(b.holder) || a.name.localeCompare(b.name));
    return [{ holder: 'user', id: DEFAULT_USER_ID, name: DEFAULT_USERNAME, level: baseline }, ...named];
  }

  function explain(object: GuardedRecord, user: UserRecord, caller: Caller): Explanation {
    const { decisive, reasons } = access.decide(object, actingAs(user));
    const nameOf = (groupId: number): string | null => {
      const group = userGroups.require(groupId);
      return caller.user?.id === user.id || access.levelOn(group, caller) !== 'none' ? group.name : null;
    };
    return {
      level: decisive.level,
      reasons: reasons.map((reason) => ({
        ...reason,
        source: reason.source as Exclude<typeof reason.source, 'key'>,
        name: reason.groupId === undefined ? null : nameOf(reason.groupId),
        decisive: reason === decisive,
      })),
    };
  }
  const explainOn = (kind: GuardedKind, ref: Ref, user: Ref, caller: Caller): Explanation =>
    explain(requireObject(kind, ref), users.require(user), caller);

  return [
    bind(methods.grantOnRepo, ({ repo, ...change }, caller) => grant('repo', repo, change, caller)),
    bind(methods.grantOnRepoGroup, ({ repoGroup, ...change }, caller) =>
      grant('repoGroup', repoGroup, change, caller),
    ),
    bind(methods.grantOnUserGroup, ({ userGroup, ...change }, caller) =>
      grant('userGroup', userGroup, change, caller),
    ),
    bind(methods.listRepoGrants, ({ repo }) => list('repo', repo)),
    bind(methods.listRepoGroupGrants, ({ repoGroup }) => list('repoGroup', repoGroup)),
    bind(methods.listUserGroupGrants, ({ userGroup }) => list('userGroup', userGroup)),
    bind(methods.explainRepoAccess, ({ repo, user }, caller) => explainOn('repo', repo, user, caller)),
    bind(methods.explainRepoGroupAccess, ({ repoGroup, user }, caller) =>
      explainOn('repoGroup', repoGroup, user, caller),
    ),
    bind(methods.explainUserGroupAccess, ({ userGroup, user }, caller) =>
      explainOn('userGroup', userGroup, user, caller),
    ),

    bind(methods.listUserAccess, ({ user: ref, kind, ...listing }, caller) => {
      const user = users.require(ref ?? signedIn(caller).id);
      const { items, next } = access.page(guarded[kind].records, actingAs(user), listing);
      return { items: items.map((object) => ({ ...object, ...explain(object, user, caller) })), next };
    }),

    bind(methods.getUserRights, ({ user }, caller) =>
      access.rightsOf({ user: users.require(user ?? signedIn(caller).id), address: LOCAL }),
    ),
  ];
}
