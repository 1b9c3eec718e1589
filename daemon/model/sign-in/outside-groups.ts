// Which user groups stand for a person's outside groups.
import { foldName } from '../../../schemas/paths.ts';
import { outsideKey } from '../accounts/outside-key.ts';
import type { UserGroupRecord, UserGroups } from '../accounts/user-groups.ts';
import type { UserRecord } from '../accounts/users.ts';
import { asciiName, freeName } from './derived-names.ts';
import { type GroupPlan, isGroupName } from './group-rules.ts';
import type { OutsideName } from './method.ts';

export interface Memberships {
  /** Some may not exist yet. `externName` is set where `name` was derived from it. */
  joins: Pick<UserGroupRecord, 'name' | 'externName'>[];
  leaves: UserGroupRecord[];
  /** Why an outside group gave no membership, for administrators. */
  notes: string[];
}

export const NO_CHANGE: Memberships = { joins: [], leaves: [], notes: [] };

export function planMemberships(
  userGroups: UserGroups,
  method: OutsideName,
  { wanted, named }: GroupPlan,
  user: UserRecord | undefined,
): Memberships {
  const follows = (group: UserGroupRecord): boolean =>
    group.externType === method || named.has(foldName(group.name));
  const taken = new Set([...named, ...wanted.map(foldName)]);
  const isFree = (name: string): boolean =>
    isGroupName(name) && !taken.has(foldName(name)) && !userGroups.find(name);
  const notes: string[] = [];

  function groupFor(name: string): Memberships['joins'] {
    const isNamed = isGroupName(name) && named.has(foldName(name));
    const linked = isNamed ? undefined : userGroups.records.find('outside', method, outsideKey(name));
    if (linked) return [linked];
    const namesake = userGroups.find(name);
    // A name that was derived for one outside group must not let in the members of another.
    if (!isNamed && (!isGroupName(name) || namesake?.externName)) {
      const derived = freeName([asciiName(name, '_') || 'group'], isFree);
      taken.add(foldName(derived));
      return [{ name: derived, externName: name }];
    }
    if (!namesake || follows(namesake)) return [{ name }];
    notes.push(
      `the user group \`${namesake.name}\` does not come from ${method}, and follows it only if auth_${method}_groups names it`,
    );
    return [];
  }

  const joins = wanted.flatMap(groupFor);
  const stays = new Set(joins.map(({ name }) => foldName(name)));
  const leaves = user
    ? userGroups.of(user).filter((group) => follows(group) && !stays.has(foldName(group.name)))
    : [];
  return { joins, leaves, notes };
}
