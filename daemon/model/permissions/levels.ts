import type { AccessReason } from '../../../schemas/methods/grants.ts';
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

/** What one repository group passes down. */
export interface Inherited {
  fromId: number;
  closed: boolean;
  grants: StoredGrant[];
}

/** A repository, repository group or user group: anything with grants. */
export interface Guarded {
  name: string;
  ownerId: number;
  /** Keeps the access that Kallithea gave, until someone is made the owner. */
  ownerGetsNothing?: boolean;
  /** What everyone gets, unless the object is private. */
  baseline: Level;
  private?: boolean;
  grants: StoredGrant[];
  /** The nearest group first. A copy that each change renews, so that the index by audience can hold it. */
  inherited?: Inherited[];
}

export type Principal =
  /** `groupIds` holds only the active groups. */
  | { kind: 'user'; id: number; admin: boolean; groupIds: readonly number[]; reach?: Reach | undefined }
  | { kind: 'deployKey'; reach: Reach }
  | { kind: 'anonymous' }
  /** An inactive user, or an anonymous visitor where those are not let in. */
  | { kind: 'shutOut' };

export interface Reason {
  source: AccessReason['source'];
  level: Level;
  groupId?: number;
  /** The repository group that it is inherited from. */
  fromId?: number | undefined;
}

export type PermissionRule = Settings['permission_rule'];

/** Everyone's level. A group can close what it holds, but never opens it. */
export function everyoneOn(object: Guarded): Reason {
  if (object.private) return { source: 'private', level: 'none' };
  const closing = object.inherited?.find(({ closed }) => closed);
  return closing
    ? { source: 'closed', level: 'none', fromId: closing.fromId }
    : { source: 'everyone', level: object.baseline };
}

export const isClosed = (object: Guarded): boolean => everyoneOn(object).level === 'none';

/** Its own, and then those that it inherits, from the nearest group on. */
export function grantsOn({ grants, inherited = [] }: Guarded): (StoredGrant & { fromId?: number })[] {
  if (inherited.length === 0) return grants;
  return [
    ...grants,
    ...inherited.flatMap(({ fromId, grants: passed }) => passed.map((grant) => ({ ...grant, fromId }))),
  ];
}

export const isSameHolder = (one: Holder, other: Holder): boolean =>
  one.holder === other.holder && one.id === other.id;

/** Of several grants to one holder, the nearest is the most specific. */
const nearest = (tier: Reason[]): Reason[] =>
  tier.filter((reason) => reason === tier.find(({ groupId }) => groupId === reason.groupId));

/** The one permission function: every source of access, and the one that decides. */
export function decide(
  object: Guarded,
  principal: Principal,
  rule: PermissionRule,
): { decisive: Reason; reasons: Reason[] } {
  const only = (reason: Reason): ReturnType<typeof decide> => ({ decisive: reason, reasons: [reason] });
  const everyone = everyoneOn(object);
  if (principal.kind === 'shutOut') return only({ source: 'inactive', level: 'none' });
  if (principal.kind === 'deployKey')
    return only({ source: 'scope', level: ceilingOn(object, principal.reach) });
  if (principal.kind === 'anonymous')
    return only(everyone.level === 'admin' ? { ...everyone, level: 'write' } : everyone);

  const roles: Reason[] = [];
  if (principal.admin) roles.push({ source: 'admin', level: 'admin' });
  if (principal.id === object.ownerId && !object.ownerGetsNothing)
    roles.push({ source: 'owner', level: 'admin' });
  const own: Reason[] = [];
  const groups: Reason[] = [];
  for (const { holder, id, level, fromId } of grantsOn(object)) {
    if (holder === 'user' && id === principal.id) own.push({ source: 'user', level, fromId });
    if (holder === 'userGroup' && principal.groupIds.includes(id))
      groups.push({ source: 'userGroup', level, groupId: id, fromId });
  }

  const bySpecificity = [roles, own, groups, [everyone]];
  const reasons = bySpecificity.flat();
  const candidates = rule === 'highest' ? reasons : nearest(bySpecificity.find((tier) => tier.length > 0)!);
  const decisive = candidates.reduce((best, next) => (atLeast(best.level, next.level) ? best : next));
  const ceiling = principal.reach ? ceilingOn(object, principal.reach) : 'admin';
  return atLeast(ceiling, decisive.level) ? { decisive, reasons } : only({ source: 'scope', level: ceiling });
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
