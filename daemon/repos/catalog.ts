import { join } from 'node:path';
import { AppError } from '../../schemas/errors.ts';
import type { Subject } from '../../schemas/events.ts';
import type { ChangesetSummary } from '../../schemas/history.ts';
import type { Repo } from '../../schemas/methods/repos.ts';
import { foldName, parentOf, type Ref } from '../../schemas/names.ts';
import type { Guarded } from '../access/levels.ts';
import type { Collection, Indexes } from '../store/collection.ts';
import type { Store } from '../store/store.ts';

export interface RepoRecord extends Omit<Repo, 'owner' | 'tip' | 'level'>, Omit<Guarded, 'private'> {
  groupId: number | null;
  /** `creating` holds the name while the folder is made, and is the intent that start-up settles. */
  state: 'creating' | 'ready';
  /** Counts changes of the history; the cached tip is good while it has the same count. */
  generation: number;
  cachedTip: { generation: number; tip: ChangesetSummary | null };
}

export interface GroupRecord extends Guarded {
  id: number;
  /** Full name. */
  name: string;
  parentId: number | null;
  description: string;
  createdAt: number;
}

const repoIndexes = {
  name: (repo) => [[foldName(repo.name)]],
  creating: (repo) => (repo.state === 'creating' ? [[]] : []),
} satisfies Indexes<RepoRecord>;

const groupIndexes = { name: (group) => [[foldName(group.name)]] } satisfies Indexes<GroupRecord>;

export const repoSubject = ({ id, name }: { id: number; name: string }): Subject => ({
  kind: 'repo',
  id,
  name,
});

/** The records of repositories and their groups, which share one space of names. */
export class Catalog {
  readonly repos: Collection<RepoRecord, keyof typeof repoIndexes>;
  readonly groups: Collection<GroupRecord, keyof typeof groupIndexes>;
  readonly root: string;

  constructor(store: Store, root: string) {
    this.repos = store.collection<RepoRecord, keyof typeof repoIndexes>('repos', repoIndexes);
    this.groups = store.collection<GroupRecord, keyof typeof groupIndexes>('repoGroups', groupIndexes);
    this.root = root;
  }

  pathOf({ name }: { name: string }): string {
    return join(this.root, name);
  }

  findRepo(ref: Ref): RepoRecord | undefined {
    const repo = typeof ref === 'number' ? this.repos.get(ref) : this.repos.find('name', foldName(ref));
    return repo?.state === 'ready' ? repo : undefined;
  }

  requireRepo(ref: Ref): RepoRecord {
    const repo = this.findRepo(ref);
    if (!repo) throw new AppError('not_found', `repository \`${ref}\` does not exist`);
    return repo;
  }

  /** Takes the decoded path of a URL: a full name or `_<id>`, either with or without `.git`. */
  findByAddress(address: string): RepoRecord | undefined {
    const find = (name: string): RepoRecord | undefined =>
      this.findRepo(/^_\d{1,15}$/.test(name) ? Number(name.slice(1)) : name);
    return find(address) ?? (address.endsWith('.git') ? find(address.slice(0, -4)) : undefined);
  }

  findGroup(ref: Ref): GroupRecord | undefined {
    return typeof ref === 'number' ? this.groups.get(ref) : this.groups.find('name', foldName(ref));
  }

  /** The group of that name, or else its closest ancestor that exists. */
  nearestGroup(name: string): GroupRecord | undefined {
    return name === '' ? undefined : (this.findGroup(name) ?? this.nearestGroup(parentOf(name)));
  }

  checkNameIsFree(name: string): void {
    const repo = this.repos.find('name', foldName(name));
    const holder = repo ?? this.findGroup(name);
    if (!holder) return;
    throw new AppError('conflict', `${repo ? 'repository' : 'group'} \`${holder.name}\` already exists`, {
      field: 'name',
    });
  }
}
