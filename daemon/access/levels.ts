import type { Level } from '../../schemas/permissions.ts';

/** Whatever access is granted on. */
export interface Guarded {
  ownerId: number;
  /** What everyone gets, unless the object is private. */
  baseline: Level;
  private?: boolean;
}

/** A signed-in user, or an anonymous visitor and whether those are let in. */
export type Principal = { id: number; admin: boolean } | { anonymousAllowed: boolean };

/** The one permission function. */
export function levelOn(object: Guarded, principal: Principal): Level {
  const baseline = object.private ? 'none' : object.baseline;
  if ('anonymousAllowed' in principal) return principal.anonymousAllowed ? baseline : 'none';
  return principal.admin || principal.id === object.ownerId ? 'admin' : baseline;
}
