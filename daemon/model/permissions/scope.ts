import { foldName } from '../../../schemas/names.ts';
import type { Level } from '../../../schemas/permissions.ts';

/** A key's scope, with the names that its repositories and groups have now. */
export interface Reach {
  /** Folded. Null for every repository. */
  paths: string[] | null;
  level: 'read' | 'write';
}

/** Repositories and groups share one space of names, so a path is a prefix only of what its group holds. */
export const isInReach = ({ paths }: Reach, foldedName: string): boolean =>
  paths?.some((path) => foldedName === path || foldedName.startsWith(`${path}/`)) ?? true;

/** The most that a key gives on an object. A group can only be listed, and user groups are out of reach. */
export function ceilingOn(object: { name: string }, reach: Reach): Level {
  // Only a repository has `deleted`, and only a repository group `parentId`.
  // A deleted repository keeps a name that another may have taken.
  const isRepo = 'deleted' in object && !object.deleted;
  if (!(isRepo || 'parentId' in object) || !isInReach(reach, foldName(object.name))) return 'none';
  return isRepo ? reach.level : 'read';
}
