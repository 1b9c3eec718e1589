// Says why someone has the access that they have, also where a grant or a right says otherwise.
import type { AccessReason, Explanation } from '../../../../schemas/methods/grants.ts';
import { type OwnRights, type Right, rightMeanings } from '../../../../schemas/permissions.ts';
import type { Access } from '../../../model/access/access.ts';
import { isEveryone } from '../../../model/access/grants.ts';
import { actingAs, type Caller } from '../../../model/accounts/caller.ts';
import type { UserGroups } from '../../../model/accounts/user-groups.ts';
import type { UserRecord, Users } from '../../../model/accounts/users.ts';
import type { AccessDefaults } from '../../../model/permissions/defaults.ts';
import {
  type Guarded,
  type Holder,
  type Reason,
  type StoredGrant,
  everyoneOn,
} from '../../../model/permissions/levels.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';

interface ExplainParts {
  users: Users;
  userGroups: UserGroups;
  access: Access;
  catalog: Catalog;
}

const HIGHEST_WINS = 'and the setting permission_rule lets the highest win';

/** The name of a repository group is part of those of its contents, and so no secret. That of a user group may be. */
function describeReason(
  { userGroups, access, catalog }: ExplainParts,
  { source, level, groupId, fromId }: Reason,
  caller: Caller,
): AccessReason {
  const group = groupId === undefined ? undefined : userGroups.require(groupId);
  const isKnown =
    group && (caller.user?.groupIds.includes(group.id) || access.levelOn(group, caller) !== 'none');
  const from = fromId === undefined ? undefined : catalog.requireGroup(fromId).name;
  return { source, level, name: isKnown ? group.name : null, from };
}

export function explain(parts: ExplainParts, object: Guarded, user: UserRecord, caller: Caller): Explanation {
  const { decisive, reasons } = parts.access.decide(object, actingAs(user));
  return {
    level: decisive.level,
    reasons: reasons.map((reason) => ({
      ...describeReason(parts, reason, caller),
      decisive: reason === decisive,
    })),
  };
}

function decisiveFor({ users, access }: ExplainParts, object: Guarded, holder: Holder): Reason {
  if (isEveryone(holder)) return everyoneOn(object);
  if (holder.holder === 'userGroup') return access.decideForMember(object, holder.id).decisive;
  return access.decide(object, actingAs(users.require(holder.id))).decisive;
}

/** What gives the holder of a grant another level than it names. Undefined if the grant counts. */
export function overruling(
  parts: ExplainParts,
  object: Guarded,
  grant: StoredGrant,
  caller: Caller,
): AccessReason | undefined {
  const decisive = decisiveFor(parts, object, grant);
  const isOverruled = decisive.level !== grant.level && decisive.source !== 'inactive';
  return isOverruled ? describeReason(parts, decisive, caller) : undefined;
}

export function reasonWords({ source, name, from, level }: AccessReason): string {
  const passed = from === undefined ? '' : ` from the group \`${from}\``;
  switch (source) {
    case 'admin':
      return 'an administrator has admin on everything';
    case 'owner':
      return 'the owner always has admin';
    case 'private':
      return 'the repository is private';
    case 'closed':
      return `the group \`${from}\` is closed to everyone, and passes that down`;
    case 'user':
      return `they have ${level}${passed}, ${HIGHEST_WINS}`;
    case 'userGroup':
      return `${name === null ? 'a user group' : `\`${name}\``} has ${level}${passed}, ${HIGHEST_WINS}`;
    default:
      return `everyone has ${level}, ${HIGHEST_WINS}`;
  }
}

/** For rights that were just set to no, of a user or else of a user group. Undefined if each has its effect. */
export function rightsWarning(
  {
    site,
    defaults,
    userGroups,
    access,
  }: Pick<ExplainParts, 'userGroups' | 'access'> & { site: SiteSettings; defaults: AccessDefaults },
  rights: OwnRights = {},
  user?: UserRecord,
): string | undefined {
  function whyHeld(right: Right): string | undefined {
    if (user && access.isAdmin(actingAs(user))) return 'an administrator has every right';
    if (site.current.permission_rule !== 'highest') return undefined;
    if (defaults.current.rights[right]) return `everyone has it, ${HIGHEST_WINS}`;
    const group = user && userGroups.of(user).find((each) => each.active && each.rights[right]);
    return group && `\`${group.name}\` has it, ${HIGHEST_WINS}`;
  }
  const warnings = (Object.keys(rightMeanings) as Right[]).flatMap((right) => {
    const why = rights[right] === false && whyHeld(right);
    return why ? `the right to ${rightMeanings[right]} stays: ${why}` : [];
  });
  return warnings.join('; ') || undefined;
}
