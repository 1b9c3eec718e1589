// Keeps `inherited`, the copy of passed-down grants in each repository and group, up to date.
import { isDeepStrictEqual } from 'node:util';
import type { Collection } from '../../base/store/collection.ts';
import type { Transaction } from '../../base/store/store.ts';
import { type Guarded, type Inherited, isClosed } from '../permissions/levels.ts';
import type { GroupRecord, RepoRecord } from './records.ts';

type Records<Item extends { id: number }> = Pick<Collection<Item>, 'get' | 'update'>;

interface Tree {
  repos: Records<RepoRecord>;
  groups: Records<GroupRecord>;
}

/** Groups come before what they hold. */
interface Contents {
  repos: RepoRecord[];
  groups: GroupRecord[];
}

/** What the group, and those above it, pass down to something in it. */
export function inheritedIn({ groups }: Pick<Tree, 'groups'>, groupId: number | null): Inherited[] {
  const passed: Inherited[] = [];
  for (let group = groups.get(groupId ?? 0); group; group = groups.get(group.parentId ?? 0))
    if (group.inherit)
      passed.push({ fromId: group.id, closed: group.baseline === 'none', grants: group.grants });
  return passed;
}

/** The group to copy grants from. A copy of those that it passes down anyway would outlast their revoking. */
export const groupToCopy = (group: GroupRecord | undefined): GroupRecord | undefined =>
  group?.inherit ? undefined : group;

export const isOutdated = (object: Guarded, inherited: Inherited[]): boolean =>
  !isDeepStrictEqual(object.inherited ?? [], inherited);

/** With `staysClosed`, what only its former group kept closed becomes closed itself: a move must not publish it. */
export function renewInherited(
  transaction: Transaction,
  tree: Tree,
  { groups, repos }: Contents,
  { staysClosed = false } = {},
): void {
  const known = new Map<number | null, Inherited[]>();
  function renew(
    records: Records<Guarded & { id: number }>,
    object: Guarded & { id: number },
    groupId: number | null,
  ): void {
    const inherited = known.get(groupId) ?? inheritedIn(tree, groupId);
    known.set(groupId, inherited);
    if (!isOutdated(object, inherited)) return;
    const wouldOpen = staysClosed && isClosed(object) && !isClosed({ ...object, inherited });
    records.update(transaction, object.id, { inherited, ...(wouldOpen && { baseline: 'none' }) });
  }
  for (const group of groups) renew(tree.groups, group, group.parentId);
  for (const repo of repos) renew(tree.repos, repo, repo.groupId);
}
