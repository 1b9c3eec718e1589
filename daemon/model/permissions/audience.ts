// Each guarded object is indexed under everyone who may have access to it, so that a page of what one
// user can read costs the same however much else there is.
import type { Paging } from '../../../schemas/method.ts';
import { atLeast, type Level } from '../../../schemas/permissions.ts';
import type { IndexKey } from '../../base/store/collection.ts';
import { everyoneOn, grantsOn, type Guarded, type Holder, type Principal } from './levels.ts';
import { isInReach } from './scope.ts';

export const ADMINS = 'admins';
const EVERYONE = 'everyone';

/** Scopes of a list; any other is the id of a repository group. */
export const ANYWHERE = -1;
export const TOP_LEVEL = 0;

export interface Listing extends Paging {
  scope?: number;
  sort?: string;
  descending?: boolean;
  query?: string | undefined;
}

const audienceOf = ({ holder, id }: Holder): string => `${holder}:${id}`;

/**
 * Keys are `[audience, scope, sort, ...order]`; each of `orders` starts with the name of its sort.
 * Those who cannot reach `level` are left out.
 */
export function audienceKeys(
  object: Guarded,
  scopes: number[],
  orders: IndexKey[],
  level: Level = 'read',
): IndexKey[] {
  const audiences = new Set([ADMINS, audienceOf({ holder: 'user', id: object.ownerId })]);
  if (atLeast(everyoneOn(object).level, level)) audiences.add(EVERYONE);
  for (const grant of grantsOn(object)) if (atLeast(grant.level, level)) audiences.add(audienceOf(grant));
  return [...audiences].flatMap((audience) =>
    scopes.flatMap((scope) => orders.map((order) => [audience, scope, ...order])),
  );
}

export function audiencePrefixes(
  principal: Principal,
  { scope = ANYWHERE, sort = 'name' }: Listing,
): IndexKey[] {
  return audiencesWith(principal).map((audience) => [audience, scope, sort]);
}

/** Skips what lies outside a key's scope by the name that ends each order, without reading its record. */
export function audienceFilter(principal: Principal): ((rest: IndexKey) => boolean) | undefined {
  const reach = 'reach' in principal ? principal.reach : undefined;
  return reach && ((rest) => isInReach(reach, String(rest.at(-2))));
}

function audiencesWith(principal: Principal): string[] {
  if (principal.kind === 'shutOut') return [];
  if (principal.kind === 'anonymous') return [EVERYONE];
  if (principal.kind === 'deployKey' || principal.admin) return [ADMINS];
  const groups = principal.groupIds.map((id) => audienceOf({ holder: 'userGroup', id }));
  return [EVERYONE, audienceOf({ holder: 'user', id: principal.id }), ...groups];
}

/** Indexes that every collection of guarded objects has beside `audience`. */
export const holderIndexes = {
  owner: (object: Guarded): IndexKey[] => [[object.ownerId]],
  holder: (object: Guarded): IndexKey[] => object.grants.map(({ holder, id }) => [holder, id]),
};
