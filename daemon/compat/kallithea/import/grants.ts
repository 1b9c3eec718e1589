import { atLeast, type GuardedKind } from '../../../../schemas/permissions.ts';
import { isEveryone } from '../../../model/access/grants.ts';
import { guardedObjects } from '../../../model/access/guarded-objects.ts';
import type { StoredGrant } from '../../../model/permissions/levels.ts';
import type { Table } from './database/source.ts';
import type { ImportRun } from './import-run.ts';
import type { Permissions } from './permissions.ts';

type GrantTable = [table: Table, holder: StoredGrant['holder'], holderColumn: string, objectColumn: string];

const TABLES: Record<GuardedKind, GrantTable[]> = {
  repo: [
    ['repo_to_perm', 'user', 'user_id', 'repository_id'],
    ['users_group_repo_to_perm', 'userGroup', 'users_group_id', 'repository_id'],
  ],
  repoGroup: [
    ['user_repo_group_to_perm', 'user', 'user_id', 'group_id'],
    ['users_group_repo_group_to_perm', 'userGroup', 'users_group_id', 'group_id'],
  ],
  userGroup: [
    ['user_user_group_to_perm', 'user', 'user_id', 'user_group_id'],
    ['user_group_user_group_to_perm', 'userGroup', 'user_group_id', 'target_user_group_id'],
  ],
};

const OBJECTS_A_COMMIT = 1000;

/** Runs once all users, groups and repositories are stored. Of two rows for one holder, the higher counts. */
export async function carryGrants(run: ImportRun, permissions: Permissions): Promise<void> {
  const guarded = guardedObjects(run.catalog, run.userGroups);
  for (const [kind, tables] of Object.entries(TABLES) as [GuardedKind, GrantTable[]][]) {
    const { records, update } = guarded[kind];
    const byObject = new Map<number, Map<string, StoredGrant>>();
    for (const [table, holder, holderColumn, objectColumn] of tables) {
      await run.each(table, 'grants', (_, row) => {
        const object = run.referred(row, objectColumn, records);
        const grantee =
          object &&
          (holder === 'user' ? run.user(row) : run.referred(row, holderColumn, run.userGroups.records));
        const level = grantee && permissions.levelOf(row);
        if (!object || !grantee || !level) return false;
        const grants = byObject.get(object.id) ?? new Map<string, StoredGrant>();
        const key = `${holder}:${grantee.id}`;
        const earlier = grants.get(key);
        if (!earlier || atLeast(level, earlier.level)) grants.set(key, { holder, id: grantee.id, level });
        byObject.set(object.id, grants);
        return !earlier;
      });
    }
    for (const objects = [...byObject]; objects.length > 0;) {
      await run.commit((transaction) => {
        for (const [id, found] of objects.splice(-OBJECTS_A_COMMIT)) {
          const grants = [...found.values()];
          const baseline = grants.find(isEveryone)?.level ?? 'none';
          update(transaction, id, { baseline, grants: grants.filter((grant) => !isEveryone(grant)) });
        }
      });
    }
  }
}
