import { join } from 'node:path';
import { AppError } from '../../../schemas/errors.ts';
import type { Ref } from '../../../schemas/names.ts';
import { foldName, joinPath, leafOf, parentOf } from '../../../schemas/paths.ts';
import type { Collection } from '../../base/store/collection.ts';
import type { Store, Transaction } from '../../base/store/store.ts';
import { ANYWHERE, TOP_LEVEL } from '../permissions/audience.ts';
import type { AccessDefaults } from '../permissions/defaults.ts';
import { inheritedIn, groupToCopy, renewInherited } from './inheritance.ts';
import {
  groupIndexes,
  type GroupRecord,
  groupSubject,
  isLive,
  repoIndexes,
  type RepoRecord,
} from './records.ts';
import type { Replication } from './replication.ts';

type Forget = (transaction: Transaction, repoId: number) => void;

/** The records of repositories and their groups, which share one space of names. */
export class Catalog {
  readonly repos: Collection<RepoRecord, keyof typeof repoIndexes>;
  readonly groups: Collection<GroupRecord, keyof typeof groupIndexes>;
  readonly root: string;
  /** Set in a cluster. */
  replication: Replication | undefined;
  readonly #defaults: AccessDefaults;
  readonly #forgetters: Forget[] = [];

  constructor(store: Store, defaults: AccessDefaults, root: string) {
    this.repos = store.collection<RepoRecord, keyof typeof repoIndexes>('repos', repoIndexes, {
      isCached: true,
    });
    this.groups = store.collection<GroupRecord, keyof typeof groupIndexes>('repoGroups', groupIndexes, {
      isCached: true,
    });
    this.root = root;
    this.#defaults = defaults;
  }

  pathOf({ name }: { name: string }): string {
    this.replication?.noteRead(name);
    return join(this.root, name);
  }

  findRepo(ref: Ref): RepoRecord | undefined {
    const repo = typeof ref === 'number' ? this.repos.get(ref) : this.repos.find('name', foldName(ref));
    return repo && isLive(repo) ? repo : undefined;
  }

  requireRepo(ref: Ref): RepoRecord {
    const repo = this.findRepo(ref);
    if (!repo) throw new AppError('not_found', `repository \`${ref}\` does not exist`);
    return repo;
  }

  /** Takes the decoded path of a URL: a full name, a former one or `_<id>`, each with or without `.git`. */
  findByAddress(address: string): { repo: RepoRecord; moved: boolean } | undefined {
    const names = address.endsWith('.git') ? [address, address.slice(0, -4)] : [address];
    for (const name of names) {
      const repo = this.findRepo(/^_\d{1,15}$/.test(name) ? Number(name.slice(1)) : name);
      if (repo) return { repo, moved: false };
    }
    for (const name of names) {
      const repo = this.repos.find('formerName', foldName(name));
      if (repo) return { repo, moved: true };
    }
    return undefined;
  }

  /** For records kept elsewhere that end with their repository: when it is purged, or its creation is undone. */
  onRemoveRepo(forget: Forget): void {
    this.#forgetters.push(forget);
  }

  removeRepo(transaction: Transaction, id: number): void {
    for (const forget of this.#forgetters) forget(transaction, id);
    this.repos.remove(transaction, id);
  }

  /** Call whenever a repository's history has changed. */
  markChanged(transaction: Transaction, id: number): void {
    const repo = this.repos.get(id);
    if (repo)
      this.repos.put(transaction, { ...repo, generation: repo.generation + 1, changedAt: Date.now() });
  }

  findGroup(ref: Ref): GroupRecord | undefined {
    return typeof ref === 'number' ? this.groups.get(ref) : this.groups.find('name', foldName(ref));
  }

  requireGroup(ref: Ref): GroupRecord {
    const group = this.findGroup(ref);
    if (!group) throw new AppError('not_found', `repository group \`${ref}\` does not exist`);
    return group;
  }

  /** For any change to a group's access, which what it holds may inherit. */
  updateGroup(transaction: Transaction, id: number, changes: Partial<GroupRecord>): GroupRecord | undefined {
    const group = this.groups.update(transaction, id, changes);
    if ('inherit' in changes || (group?.inherit && ('grants' in changes || 'baseline' in changes)))
      renewInherited(transaction, this, this.contentsOf(id));
    return group;
  }

  /** Leaves out those that are gone. */
  namesOf({ repoIds, groupIds }: { repoIds: number[]; groupIds: number[] }): string[] {
    const found = [...groupIds.map((id) => this.findGroup(id)), ...repoIds.map((id) => this.findRepo(id))];
    return found.flatMap((each) => each?.name ?? []);
  }

  /** The group of that name, or else its closest ancestor that exists. */
  nearestGroup(name: string): GroupRecord | undefined {
    return name === '' ? undefined : (this.findGroup(name) ?? this.nearestGroup(parentOf(name)));
  }

  /** The scope of a list, from its `within` parameter. */
  scopeOf(within: Ref | null | undefined): number {
    if (within === undefined) return ANYWHERE;
    return within === null ? TOP_LEVEL : this.requireGroup(within).id;
  }

  /** At every depth, with deleted repositories and those being created. */
  contentsOf(groupId: number): { repos: RepoRecord[]; groups: GroupRecord[] } {
    const groups = this.groups.filter('parent', groupId);
    for (const group of groups)
      for (const child of this.groups.filter('parent', group.id)) groups.push(child);
    const repos = [groupId, ...groups.map(({ id }) => id)].flatMap((id) => this.repos.filter('group', id));
    return { repos, groups };
  }

  /** Groups keep their own spelling, or two folders would stand for one group. */
  spell(name: string): string {
    const parent = parentOf(name);
    return parent === '' ? name : joinPath(this.findGroup(parent)?.name ?? this.spell(parent), leafOf(name));
  }

  checkNameIsFree(name: string): void {
    const repo = this.repos.find('name', foldName(name));
    const holder = repo ?? this.findGroup(name);
    if (!holder) return;
    throw new AppError('conflict', `${repo ? 'repository' : 'group'} \`${holder.name}\` already exists`, {
      field: 'name',
    });
  }

  /** Returns the group of that name, making it and its parents as needed. Undefined for the top level. */
  ensureGroup(
    transaction: Transaction,
    name: string,
    ownerId: number,
    inherit = false,
  ): GroupRecord | undefined {
    return name === ''
      ? undefined
      : (this.findGroup(name) ?? this.addGroup(transaction, { name, ownerId, inherit }));
  }

  addGroup(
    transaction: Transaction,
    fields: {
      name: string;
      ownerId: number;
      description?: string;
      copyPermissions?: boolean;
      inherit?: boolean;
    },
  ): GroupRecord {
    const { ownerId, inherit = false } = fields;
    const name = this.spell(fields.name);
    this.checkNameIsFree(name);
    const parent = this.ensureGroup(transaction, parentOf(name), ownerId, inherit);
    const template = fields.copyPermissions ? groupToCopy(parent) : undefined;
    const group = this.groups.insert(transaction, {
      name,
      ownerId,
      parentId: parent?.id ?? null,
      description: fields.description || leafOf(name),
      baseline: template?.baseline ?? this.#defaults.baselineFor('repoGroup'),
      grants: template?.grants ?? [],
      inherit,
      inherited: inheritedIn(this, parent?.id ?? null),
      enableLocking: parent?.enableLocking ?? false,
      createdAt: Date.now(),
    });
    transaction.record('repoGroup.created', groupSubject(group), {});
    return group;
  }
}
