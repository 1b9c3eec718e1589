import { UserGroupName } from '../../../../schemas/names.ts';
import { isObject } from '../../../base/system/parse-json.ts';
import { DEFAULT_USER_ID } from '../../../model/accounts/users.ts';
import type { Row } from './database/row.ts';
import type { ImportRun } from './import-run.ts';
import type { Permissions } from './permissions.ts';
import { freeName } from './users.ts';

/** The sign-in method that keeps the group's members up to date, if one does. */
function managerOf(row: Row): { externType?: string } {
  try {
    const data: unknown = JSON.parse(row.text('group_data'));
    const externType = isObject(data) ? data['extern_type'] : undefined;
    return typeof externType === 'string' && externType !== '' ? { externType } : {};
  } catch {
    return {};
  }
}

export async function carryUserGroups(run: ImportRun, permissions: Permissions): Promise<void> {
  const { users, userGroups, report } = run;
  await run.each('users_groups', 'user groups', (transaction, row) => {
    const name = freeName(run, 'user group', row, 'users_group_name', userGroups);
    const problem = UserGroupName.safeParse(name).error?.issues[0]?.message;
    if (problem) report.note('todo', `Rename the user group \`${name}\`: its name ${problem}`);
    userGroups.records.put(transaction, {
      id: row.id,
      name,
      description: row.text('user_group_description'),
      active: row.flag('users_group_active'),
      ownerId: run.ownerId(row, `user group \`${name}\``),
      ownerGetsNothing: true,
      rights: permissions.ofUserGroup(row),
      baseline: 'none',
      grants: [],
      createdAt: row.time('created_on') ?? 0,
      ...managerOf(row),
    });
    return true;
  });

  await run.each('users_groups_members', 'memberships', (transaction, row) => {
    const user = run.user(row);
    const group = user && run.referred(row, 'users_group_id', userGroups.records);
    if (!user || !group || user.groupIds.includes(group.id)) return false;
    if (user.id === DEFAULT_USER_ID) {
      report.note('access', `anonymous visitors no longer count as members of \`${group.name}\``);
      return false;
    }
    users.records.update(transaction, user.id, { groupIds: [...user.groupIds, group.id] });
    return true;
  });
}
