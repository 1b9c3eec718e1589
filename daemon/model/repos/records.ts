import { AppError } from '../../../schemas/errors.ts';
import type { Subject } from '../../../schemas/events/index.ts';
import type { ChangesetSummary } from '../../../schemas/history.ts';
import type { RepoGroup } from '../../../schemas/methods/repo-groups.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { foldName } from '../../../schemas/paths.ts';
import type { NamedRef } from '../../../schemas/revisions.ts';
import type { Indexes } from '../../base/store/collection.ts';
import { ANYWHERE, audienceKeys, holderIndexes, TOP_LEVEL } from '../permissions/audience.ts';
import type { Guarded } from '../permissions/levels.ts';

export interface RepoRecord
  extends
    Omit<
      Repo,
      | 'owner'
      | 'tip'
      | 'level'
      | 'lock'
      | 'forkOf'
      | 'defaultBranch'
      | 'hasDescription'
      | 'archived'
      | 'enforceFileLocks'
      | 'missingLargeFiles'
      | 'closed'
    >,
    Omit<Guarded, 'private'> {
  /** Only for a system that cannot hold the choice in the repository itself. A character for each byte. */
  chosenBranch?: NamedRef | undefined;
  archived?: boolean;
  enforceFileLocks?: boolean | undefined;
  missingLargeFiles?: Repo['missingLargeFiles'] | undefined;
  groupId: number | null;
  /** `creating` holds the name while the folder is made, and is the intent that start-up settles. */
  state: 'creating' | 'ready';
  /** A deleted repository keeps its record until it is purged. `folder` starts at the root. */
  deleted: { at: number; by: string | null; folder: string } | null;
  /** Old URLs lead to the repository that gave the name up last. */
  formerNames: { name: string; until: number }[];
  forkOfId: number | null;
  lock: { userId: number; since: number } | null;
  followerIds: number[];
  /** Counts changes of the history; the cached tip is good while it has the same count and `Backend.stamp`. */
  generation: number;
  cachedTip: { generation: number; tip: ChangesetSummary | null; stamp?: string };
}

export interface GroupRecord extends Omit<RepoGroup, 'owner' | 'level' | 'inherit' | 'closed'>, Guarded {
  inherit?: boolean;
  parentId: number | null;
}

export const isLive = (repo: RepoRecord): boolean => repo.state === 'ready' && !repo.deleted;

/** Where it lies, from the root. */
export const folderOf = (repo: RepoRecord): string => repo.deleted?.folder ?? repo.name;

export const repoIndexes = {
  ...holderIndexes,
  name: (repo) => (repo.deleted ? [] : [[foldName(repo.name)]]),
  formerName: (repo) =>
    isLive(repo) ? repo.formerNames.map(({ name, until }) => [foldName(name), -until]) : [],
  group: (repo) => [[repo.groupId ?? TOP_LEVEL]],
  forkOf: (repo) => (repo.forkOfId === null || repo.deleted ? [] : [[repo.forkOfId]]),
  locked: (repo) => (repo.lock ? [[repo.lock.userId]] : []),
  follower: (repo) => repo.followerIds.map((id) => [id]),
  creating: (repo) => (repo.state === 'creating' ? [[]] : []),
  deleted: (repo) => (repo.deleted ? [[repo.deleted.at, foldName(repo.name)]] : []),
  audience(repo) {
    const name = foldName(repo.name);
    const orders = [
      ['name', name],
      ['changed', repo.changedAt, name],
    ];
    return isLive(repo) ? audienceKeys(repo, [ANYWHERE, repo.groupId ?? TOP_LEVEL], orders) : [];
  },
} satisfies Indexes<RepoRecord>;

export const groupIndexes = {
  ...holderIndexes,
  name: (group) => [[foldName(group.name)]],
  parent: (group) => [[group.parentId ?? TOP_LEVEL]],
  audience(group) {
    const [scopes, name] = [[ANYWHERE, group.parentId ?? TOP_LEVEL], foldName(group.name)];
    return [
      ...audienceKeys(group, scopes, [['name', name]]),
      ...audienceKeys(group, scopes, [['writable', name]], 'write'),
    ];
  },
} satisfies Indexes<GroupRecord>;

type Named = Pick<Subject, 'id' | 'name'>;
export const repoSubject = ({ id, name }: Named): Subject => ({ kind: 'repo', id, name });
export const groupSubject = ({ id, name }: Named): Subject => ({ kind: 'repoGroup', id, name });

export const archivedError = ({ name }: RepoRecord): AppError =>
  new AppError('forbidden', `repository \`${name}\` is archived, and so read-only`);

export function refuseArchived(repo: RepoRecord): void {
  if (repo.archived) throw archivedError(repo);
}
