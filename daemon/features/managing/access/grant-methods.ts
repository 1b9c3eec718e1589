import { AppError } from '../../../../schemas/errors.ts';
import type { Explanation, Grant } from '../../../../schemas/methods/grants.ts';
import * as methods from '../../../../schemas/methods/grants.ts';
import type { Ref } from '../../../../schemas/names.ts';
import { type GuardedKind, guardedKinds, type Level } from '../../../../schemas/permissions.ts';
import { changesTo } from '../../../base/store/changes.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Access } from '../../../model/access/access.ts';
import { isEveryone, nameSome, regrant } from '../../../model/access/grants.ts';
import type { GuardedObjects, GuardedRecord } from '../../../model/access/guarded-objects.ts';
import { actingAs, type Caller, signedIn } from '../../../model/accounts/caller.ts';
import type { UserGroups } from '../../../model/accounts/user-groups.ts';
import { DEFAULT_USER_ID, type Users } from '../../../model/accounts/users.ts';
import { grantsOn, type Holder, isSameHolder } from '../../../model/permissions/levels.ts';
import { LOCAL } from '../../../model/permissions/networks.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { GroupRecord } from '../../../model/repos/records.ts';
import { bind, type Binding } from '../../feature.ts';
import { explain, overruling, reasonWords } from './explain.ts';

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

export function grantMethods(parts: Parts): Binding[] {
  const { store, users, userGroups, catalog, guarded, access } = parts;

  function requireObject(kind: GuardedKind, ref: Ref): GuardedRecord {
    const object = guarded[kind].find(ref);
    if (!object) throw new AppError('not_found', `${guardedKinds[kind]} \`${ref}\` does not exist`);
    return object;
  }

  function holderOf({ user, holderGroup }: Change): Holder & { name: string } {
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

  /** Those of a group's contents on which the holder has a grant of their own. */
  function grantedInside(kind: GuardedKind, group: GuardedRecord, { holder, id }: Holder): GuardedRecord[] {
    if (kind !== 'repoGroup') return [];
    const granted = [
      ...catalog.groups.filter('holder', holder, id),
      ...catalog.repos.filter('holder', holder, id).filter(({ deleted }) => !deleted),
    ];
    return granted.filter(({ name }) => name.startsWith(`${group.name}/`));
  }

  function warningAfter(
    kind: GuardedKind,
    object: GuardedRecord,
    holder: Holder & { name: string },
    level: Level | null,
    caller: Caller,
  ): string | undefined {
    if (level !== null) {
      const reason = overruling(parts, object, { ...holder, level }, caller);
      return reason && `this has no effect: ${reasonWords(reason)}`;
    }
    const passing = grantsOn(object).flatMap(({ fromId, ...each }) =>
      fromId && isSameHolder(each, holder) ? catalog.requireGroup(fromId) : [],
    );
    const remaining = [...passing, ...grantedInside(kind, object, holder)];
    if (remaining.length === 0) return undefined;
    const known = remaining.filter(
      (each) => passing.includes(each as GroupRecord) || access.levelOn(each, caller) !== 'none',
    );
    const unknown =
      remaining.length > known.length && `${remaining.length - known.length} that you cannot see`;
    return `\`${holder.name}\` still has a grant on ${[nameSome(known), unknown].filter(Boolean).join(' and ')}`;
  }

  const grant = (
    kind: GuardedKind,
    ref: Ref,
    change: Change,
    caller: Caller,
  ): Promise<{ warning?: string }> =>
    store.commit(caller, (transaction) => {
      const { level, recursive } = change;
      const object = requireObject(kind, ref);
      const holder = holderOf(change);
      const changed = guarded[kind].update(transaction, object.id, regrant(object, holder, level))!;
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
        guarded[innerKind].update(transaction, inner.id, changes);
        // Its own admins may not be able to read the group, and must still learn who was let in.
        transaction.record(`${innerKind}.granted`, { kind: innerKind, id: inner.id, name: inner.name }, data);
      }
      return { warning: warningAfter(kind, changed, holder, level, caller) };
    });

  function list(kind: GuardedKind, ref: Ref, caller: Caller, inherited = false): Grant[] {
    const object = requireObject(kind, ref);
    const describe = ({ fromId, ...stored }: ReturnType<typeof grantsOn>[number]): Grant => ({
      ...stored,
      name: stored.holder === 'user' ? users.require(stored.id).username : userGroups.require(stored.id).name,
      from: fromId ? catalog.requireGroup(fromId).name : undefined,
      overruledBy: overruling(parts, object, stored, caller),
      grantsInside: grantedInside(kind, object, stored).length || undefined,
    });
    const named = (inherited ? grantsOn(object) : object.grants).map(describe);
    named.sort(
      (a, b) =>
        (a.from ?? '').localeCompare(b.from ?? '') ||
        a.holder.localeCompare(b.holder) ||
        a.name.localeCompare(b.name),
    );
    return [describe({ holder: 'user', id: DEFAULT_USER_ID, level: object.baseline }), ...named];
  }

  const explainOn = (kind: GuardedKind, ref: Ref, user: Ref, caller: Caller): Explanation =>
    explain(parts, requireObject(kind, ref), users.require(user), caller);

  return [
    bind(methods.grantOnRepo, ({ repo, ...change }, caller) => grant('repo', repo, change, caller)),
    bind(methods.grantOnRepoGroup, ({ repoGroup, ...change }, caller) =>
      grant('repoGroup', repoGroup, change, caller),
    ),
    bind(methods.grantOnUserGroup, ({ userGroup, ...change }, caller) =>
      grant('userGroup', userGroup, change, caller),
    ),
    bind(methods.listRepoGrants, ({ repo, inherited }, caller) => list('repo', repo, caller, inherited)),
    bind(methods.listRepoGroupGrants, ({ repoGroup, inherited }, caller) =>
      list('repoGroup', repoGroup, caller, inherited),
    ),
    bind(methods.listUserGroupGrants, ({ userGroup }, caller) => list('userGroup', userGroup, caller)),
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
      return { items: items.map((object) => ({ ...object, ...explain(parts, object, user, caller) })), next };
    }),

    bind(methods.getUserRights, ({ user }, caller) =>
      access.rightsOf({ user: users.require(user ?? signedIn(caller).id), address: LOCAL }),
    ),
  ];
}
