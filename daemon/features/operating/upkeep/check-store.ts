import { setImmediate as letOthersIn } from 'node:timers/promises';
import type { Findings } from '../../../../schemas/methods/upkeep.ts';
import { parentOf } from '../../../../schemas/paths.ts';
import { type GuardedKind, guardedKinds } from '../../../../schemas/permissions.ts';
import type { Collection } from '../../../base/store/collection.ts';
import type { Store } from '../../../base/store/store.ts';
import { exists } from '../../../base/system/files.ts';
import type { GuardedObjects } from '../../../model/access/guarded-objects.ts';
import type { UserGroups } from '../../../model/accounts/user-groups.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Guarded } from '../../../model/permissions/levels.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { inheritedIn, isOutdated } from '../../../model/repos/inheritance.ts';
import type { Transfers } from '../../../vcs/contract/transfer.ts';
import { scan } from '../rescan/scan.ts';

const MOST_PROBLEMS = 100;
const SLICE = 200;

type Faults = Generator<string | undefined>;

/** `faultsOf` gives a text for each rule that a record breaks, and false for the others. */
function* inEach<Item extends { id: number }>(
  records: Pick<Collection<Item>, 'page'>,
  faultsOf: (item: Item) => (string | false)[],
): Faults {
  for (let after: string | null | undefined; after !== null;) {
    const { items, next } = records.page({ limit: SLICE, after });
    yield* [...items.flatMap(faultsOf).filter((fault) => fault !== false), undefined];
    after = next;
  }
}

interface Parts {
  store: Store;
  users: Users;
  userGroups: UserGroups;
  guarded: GuardedObjects;
  catalog: Catalog;
  transfers: Transfers;
}

function* brokenReferences({ users, userGroups, guarded, catalog }: Parts): Faults {
  const holders = { user: users.records, userGroup: userGroups.records };
  for (const kind of Object.keys(guarded) as GuardedKind[])
    yield* inEach(guarded[kind].records, ({ name, ownerId, grants }) => [
      !users.find(ownerId) && `the owner of the ${guardedKinds[kind]} \`${name}\` does not exist`,
      grants.some(({ holder, id }) => !holders[holder].get(id)) &&
        `the ${guardedKinds[kind]} \`${name}\` has a grant for someone who does not exist`,
    ]);
  yield* inEach(users.records, ({ username, groupIds }) => [
    groupIds.some((id) => !userGroups.records.get(id)) &&
      `\`${username}\` is in a user group that does not exist`,
  ]);
  const misplaced = (name: string, groupId: number | null): string | false =>
    (groupId === null ? '' : catalog.groups.get(groupId)?.name) !== parentOf(name) &&
    `\`${name}\` is not in the group that its name says`;
  const outdated = (object: Guarded, groupId: number | null): string | false =>
    isOutdated(object, inheritedIn(catalog, groupId)) &&
    `\`${object.name}\` has other grants than its groups pass down`;
  yield* inEach(catalog.groups, (group) => [
    misplaced(group.name, group.parentId),
    outdated(group, group.parentId),
  ]);
  yield* inEach(catalog.repos, (repo) => [outdated(repo, repo.groupId)]);
  yield* inEach(catalog.repos, ({ name, groupId, forkOfId, deleted }) =>
    deleted
      ? []
      : [
          misplaced(name, groupId),
          forkOfId !== null &&
            !catalog.repos.get(forkOfId) &&
            `\`${name}\` is a fork of a repository that does not exist`,
        ],
  );
}

export async function findInStore(parts: Parts, signal: AbortSignal): Promise<Findings> {
  const { store, catalog } = parts;
  const problems: string[] = [];
  for (const faults of [store.audit(), brokenReferences(parts)]) {
    for (const fault of faults) {
      if (fault === undefined) await letOthersIn(undefined, { signal });
      else if (problems.push(fault) === MOST_PROBLEMS)
        return { problems, remarks: ['the check stopped here'] };
    }
  }
  const remarks: string[] = [];
  for (const { name, deleted } of catalog.repos.filter('deleted'))
    if (deleted && !(await exists(catalog.pathOf({ name: deleted.folder }))))
      remarks.push(`the deleted repository \`${name}\` cannot be restored, as its folder is gone`);
  for await (const found of scan(catalog, parts.transfers))
    if ('type' in found)
      remarks.push(`\`${found.folder}\` is neither served nor backed up until a rescan registers it`);
  return { problems, remarks };
}
