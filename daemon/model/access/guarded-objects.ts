import type { Ref } from '../../../schemas/names.ts';
import type { GuardedKind } from '../../../schemas/permissions.ts';
import type { Collection } from '../../base/store/collection.ts';
import type { Transaction } from '../../base/store/store.ts';
import type { UserGroups } from '../accounts/user-groups.ts';
import type { Guarded } from '../permissions/levels.ts';
import type { Catalog } from '../repos/catalog.ts';

export interface GuardedRecord extends Guarded {
  id: number;
}

export type GuardedIndex = 'audience' | 'owner' | 'holder';

/** The three kinds of object that access is granted on, for code that treats them alike. */
export type GuardedObjects = Record<
  GuardedKind,
  {
    records: Pick<Collection<GuardedRecord, GuardedIndex>, 'get' | 'all' | 'filter' | 'page'>;
    find(ref: Ref): GuardedRecord | undefined;
    update: (
      transaction: Transaction,
      id: number,
      changes: Partial<GuardedRecord>,
    ) => GuardedRecord | undefined;
  }
>;

export function guardedObjects(catalog: Catalog, userGroups: UserGroups): GuardedObjects {
  return {
    repo: {
      records: catalog.repos,
      find: (ref) => catalog.findRepo(ref),
      update: (...change) => catalog.repos.update(...change),
    },
    repoGroup: {
      records: catalog.groups,
      find: (ref) => catalog.findGroup(ref),
      update: (...change) => catalog.updateGroup(...change),
    },
    userGroup: {
      records: userGroups.records,
      find: (ref) => userGroups.find(ref),
      update: (...change) => userGroups.records.update(...change),
    },
  };
}
