import type { Explanation } from '../../../schemas/methods/grants.ts';
import {
  atLeast,
  type Level,
  type OwnRights,
  type Right,
  type Rights,
} from '../../../schemas/permissions.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import { ceilingOn, type Reach } from './scope.ts';

export interface Holder {
  holder: 'user' | 'userGroup';
  id: number;
}

export interface StoredGrant extends Holder {
  level: Level;
}

/** A repository, repository group or user group: anything with grants. Nothing is inherited from a parent group. */
export interface Guarded {
  name: string;
  ownerId: number;
  /** As in Kallithea, owning a user group gives nothing; its first owner gets an ordinary grant. */
  ownerGetsNothing?: true;
  /** What everyone gets, unless the object is private. */
  baseline: Level;
  private?: boolean;
  grants: StoredGrant[];
}

export type Principal =
  /** `groupIds` holds only the active groups. */
  | { kind: 'user'; id: number; admin: boolean; groupIds: readonly number[]; reach?: Reach | undefined }
  | { kind: 'deployKey'; reach: Reach }
  | { kind: 'anonymous' }
  /** An inactive user, or an anonymous visitor where those are not let in. */
  | { kind: 'shutOut' };

export interface Reason {
  /** `key` is a scope, which no explanation meets. */
  source: Explanation['reasons'][number]['source'] | 'key';
  level: Level;
  groupId?: number;
}

export type PermissionRule = Settings['permission_rule'];

/** The one permission function: every source of access, and the one that decides. */
export function decide(
  object: Guarded,
  principal: Principal,
  rule: PermissionRule,
): { decisive: Reason; reasons: Reason[] } {
  const only = (reason: Reason): ReturnType<typeof decide> => ({ decisive: reason, reasons: [reason] });
  const everyone: Reason = object.private
    ? { source: 'private', level: 'none' }
    : { source: 'everyone', level: object.baseline };
  if (principal.kind === 'shutOut') return only({ source: 'inactive', level: 'none' });
  if (principal.kind === 'deployKey')
    return only({ source: 'key', level: ceilingOn(object, principal.reach) });
  if (principal.kind === 'anonymous')
    return only(everyone.level === 'admin' ? { ...everyone, level: 'write' } : everyone);

  const roles: Reason[] = [];
  if (principal.admin) roles.push({ source: 'admin', level: 'admin' });
  if (principal.id === object.ownerId && !object.ownerGetsNothing)
    roles.push({ source: 'owner', level: 'admin' });
  const own: Reason[] = [];
  const groups: Reason[] = [];
  for (const { holder, id, level } of object.grants) {
    if (holder === 'user' && id === principal.id) own.push({ source: 'user', level });
    if (holder === 'userGroup' && principal.groupIds.includes(id))
      groups.push({ source: 'userGroup', level, groupId: id });
  }

  const bySpecificity = [roles, own, groups, [everyone]];
  const reasons = bySpecificity.flat();
  const candidates = rule === 'highest' ? reasons : bySpecificity.find((tier) => tier.length > 0)!;
  const decisive = candidates.reduce((best, next) => (atLeast(best.level, next.level) ? best : next));
  const ceiling = principal.reach ? ceilingOn(object, principal.reach) : 'admin';
  return atLeast(ceiling, decisive.level) ? { decisive, reasons } : only({ source: 'key', level: ceiling });
}

/** Like `decide`, by the highest or the most specific source, for a site-wide right such as forking. */
export function decideRight(
  right: Right,
  sources: { own: OwnRights; groups: OwnRights[]; everyone: Rights },
  rule: PermissionRule,
): boolean {
  const bySpecificity = [[sources.own], sources.groups, [sources.everyone]].map((tier) =>
    tier.map((rights) => rights[right]).filter((value) => value !== undefined),
  );
  return (
    rule === 'highest' ? bySpecificity.flat() : bySpecificity.find((tier) => tier.length > 0)!
  ).includes(true);
}
