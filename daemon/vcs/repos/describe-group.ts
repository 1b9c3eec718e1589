import type { RepoGroup } from '../../../schemas/methods/repo-groups.ts';
import type { Access } from '../../model/access/access.ts';
import type { Caller } from '../../model/accounts/caller.ts';
import type { Users } from '../../model/accounts/users.ts';
import { isClosed } from '../../model/permissions/levels.ts';
import type { GroupRecord } from '../../model/repos/records.ts';

/** A repository group as this caller sees it. */
export const describeGroup = (
  { users, access }: { users: Users; access: Access },
  group: GroupRecord,
  caller: Caller,
): RepoGroup => ({
  ...group,
  inherit: group.inherit ?? false,
  closed: isClosed(group),
  owner: users.nameOf(group.ownerId),
  level: access.levelOn(group, caller),
});
