import * as methods from '../../../../schemas/methods/repo-groups.ts';
import { foldName, parentOf } from '../../../../schemas/paths.ts';
import { changesTo } from '../../../base/store/changes.ts';
import type { Store } from '../../../base/store/store.ts';
import { makeFolder } from '../../../base/system/files.ts';
import type { Access } from '../../../model/access/access.ts';
import { changedFields, ownedBy } from '../../../model/access/grants.ts';
import { type Caller, personOrCaller } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Layout } from '../../../model/repos/layout.ts';
import { type GroupRecord, groupSubject, repoSubject } from '../../../model/repos/records.ts';
import type { Renamer } from '../../../model/repos/renamer.ts';
import type { Trash } from '../../../model/repos/trash.ts';
import { describeGroup } from '../../../vcs/repos/describe-group.ts';
import { bind, type Binding } from '../../feature.ts';

interface Parts {
  store: Store;
  users: Users;
  access: Access;
  catalog: Catalog;
  layout: Layout;
  renamer: Renamer;
  trash: Trash;
}

export function repoGroupMethods({
  store,
  catalog,
  layout,
  renamer,
  trash,
  users,
  access,
}: Parts): Binding[] {
  const describe = (group: GroupRecord, caller: Caller): methods.RepoGroup =>
    describeGroup({ users, access }, group, caller);

  return [
    bind(methods.createRepoGroup, ({ owner, ...fields }, caller) =>
      layout.exclusively(async () => {
        await layout.checkPlaceIsFree(catalog.spell(fields.name));
        const group = await store.commit(caller, (transaction) => {
          const ownerId = personOrCaller(users, owner, caller, 'owner').id;
          return catalog.addGroup(transaction, { ...fields, ownerId });
        });
        // Needs no intent: a missing folder is made when something goes into it.
        await makeFolder(catalog.pathOf(group));
        return describe(group, caller);
      }),
    ),

    bind(methods.getRepoGroup, ({ repoGroup }, caller) => describe(catalog.requireGroup(repoGroup), caller)),

    bind(methods.listRepoGroups, ({ within, level, ...listing }, caller) => {
      const { items, next } = access.page(
        catalog.groups,
        caller,
        { ...listing, scope: catalog.scopeOf(within), sort: level === 'read' ? 'name' : 'writable' },
        level,
      );
      return { items: items.map((group) => describe(group, caller)), next };
    }),

    bind(methods.updateRepoGroup, ({ repoGroup, owner, ...wanted }, caller) =>
      store.commit(caller, (transaction) => {
        const group = catalog.requireGroup(repoGroup);
        const ownerId = owner === undefined ? undefined : users.requirePerson(owner, 'owner').id;
        const changes = changesTo({ inherit: false, ...group }, { ...wanted, ...ownedBy(group, ownerId) });
        const { enableLocking } = wanted;
        if (enableLocking !== undefined) {
          changes.enableLocking = enableLocking;
          const { repos, groups } = catalog.contentsOf(group.id);
          for (const repo of repos.filter((each) => each.enableLocking !== enableLocking)) {
            catalog.repos.update(transaction, repo.id, { enableLocking });
            transaction.record('repo.updated', repoSubject(repo), { fields: ['enableLocking'] });
          }
          for (const { id } of groups) catalog.groups.update(transaction, id, { enableLocking });
        }
        const fields = changedFields(changes);
        if (fields.length > 0) transaction.record('repoGroup.updated', groupSubject(group), { fields });
        return describe(catalog.updateGroup(transaction, group.id, changes)!, caller);
      }),
    ),

    bind(methods.renameRepoGroup, async ({ repoGroup, name }, caller) => {
      const group = catalog.requireGroup(repoGroup);
      if (foldName(parentOf(name)) !== foldName(parentOf(group.name)))
        access.checkPlace(caller, 'repoGroup', name);
      await renamer.renameGroup(caller, group.id, name);
      return describe(catalog.requireGroup(group.id), caller);
    }),

    bind(methods.deleteRepoGroup, async ({ repoGroup }, caller) => {
      await trash.deleteGroup(caller, catalog.requireGroup(repoGroup).id);
      return {};
    }),
  ];
}
