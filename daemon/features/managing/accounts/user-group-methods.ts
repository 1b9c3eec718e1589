import { AppError } from '../../../../schemas/errors.ts';
import * as methods from '../../../../schemas/methods/user-groups.ts';
import type { Ref } from '../../../../schemas/names.ts';
import { changesTo } from '../../../base/store/changes.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Access } from '../../../model/access/access.ts';
import { changedFields, nameSome, ownedBy, revokeEverywhere } from '../../../model/access/grants.ts';
import type { GuardedObjects } from '../../../model/access/guarded-objects.ts';
import { type Caller, personOrCaller, signedIn } from '../../../model/accounts/caller.ts';
import {
  type UserGroupRecord,
  type UserGroups,
  userGroupSubject,
} from '../../../model/accounts/user-groups.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { AccessDefaults } from '../../../model/permissions/defaults.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import { bind, type Binding } from '../../feature.ts';
import { rightsWarning } from '../access/explain.ts';

interface Parts {
  store: Store;
  users: Users;
  userGroups: UserGroups;
  defaults: AccessDefaults;
  guarded: GuardedObjects;
  access: Access;
  catalog: Catalog;
  site: SiteSettings;
}

export function userGroupMethods(parts: Parts): Binding[] {
  const { store, users, userGroups, catalog, guarded, defaults, access } = parts;
  const describe = (group: UserGroupRecord, caller: Caller): methods.UserGroup => ({
    ...group,
    owner: users.require(group.ownerId).username,
    level: access.levelOn(group, caller),
  });

  const setMembership = (
    params: { userGroup: Ref; user: Ref },
    isMember: boolean,
    caller: Caller,
  ): Promise<{ changed: boolean }> =>
    store.commit(caller, (transaction) => ({
      changed: users.setMembership(transaction, params.user, userGroups.require(params.userGroup), isMember),
    }));

  return [
    bind(methods.createUserGroup, ({ owner, ...fields }, caller) =>
      store.commit(caller, (transaction) => {
        userGroups.checkNameIsFree(fields.name);
        const ownerId = personOrCaller(users, owner, caller, 'owner').id;
        const group = userGroups.records.insert(transaction, {
          ...fields,
          ownerId,
          baseline: defaults.baselineFor('userGroup'),
          grants: [{ holder: 'user', id: ownerId, level: 'admin' }],
          rights: {},
          createdAt: Date.now(),
        });
        transaction.record('userGroup.created', userGroupSubject(group), {});
        return describe(group, caller);
      }),
    ),

    bind(methods.getUserGroup, ({ userGroup }, caller) => describe(userGroups.require(userGroup), caller)),

    bind(methods.listUserGroups, (listing, caller) => {
      const { items, next } = access.page(userGroups.records, caller, listing);
      return { items: items.map((group) => describe(group, caller)), next };
    }),

    bind(methods.updateUserGroup, ({ userGroup, owner, ...wanted }, caller) =>
      store.commit(caller, (transaction) => {
        const before = userGroups.require(userGroup);
        const ownerId = owner === undefined ? undefined : users.requirePerson(owner, 'owner').id;
        const changes = changesTo(before, { ...wanted, ...ownedBy(before, ownerId) });
        if (changes.name) userGroups.checkNameIsFree(changes.name, before.id);
        const group = userGroups.records.put(transaction, { ...before, ...changes });
        const fields = changedFields(changes);
        if (fields.length > 0) transaction.record('userGroup.updated', userGroupSubject(group), { fields });
        return { ...describe(group, caller), warning: rightsWarning(parts, wanted.rights) };
      }),
    ),

    bind(methods.deleteUserGroup, ({ userGroup }, caller) =>
      store.commit(caller, (transaction) => {
        const group = userGroups.require(userGroup);
        const granting = [
          ...catalog.groups.filter('holder', 'userGroup', group.id).filter(({ inherit }) => inherit),
          ...catalog.repos.filter('holder', 'userGroup', group.id).filter(({ deleted }) => !deleted),
        ];
        if (granting.length > 0) {
          const readable = granting.filter((repo) => access.levelOn(repo, caller) !== 'none');
          const where = readable.length > 0 ? nameSome(readable) : 'repositories that you cannot see';
          throw new AppError('conflict', `\`${group.name}\` still has grants on ${where}; revoke them first`);
        }
        revokeEverywhere(transaction, guarded, { holder: 'userGroup', id: group.id });
        for (const { id, groupIds } of users.records.filter('member', group.id))
          users.records.update(transaction, id, { groupIds: groupIds.filter((other) => other !== group.id) });
        userGroups.records.remove(transaction, group.id);
        transaction.record('userGroup.deleted', userGroupSubject(group), {});
        return {};
      }),
    ),

    bind(methods.listMembers, ({ userGroup, ...listing }) =>
      users.records.page({ ...listing, index: 'member', prefixes: [[userGroups.require(userGroup).id]] }),
    ),
    bind(methods.addMember, (params, caller) => setMembership(params, true, caller)),
    bind(methods.removeMember, (params, caller) => setMembership(params, false, caller)),
    bind(methods.listMemberships, ({ user }, caller) =>
      userGroups.of(users.require(user ?? signedIn(caller).id)),
    ),
  ];
}
