// Works out who may do what straight from Kallithea's tables, by Kallithea's rules. It shares nothing with the
// code that carries grants over or with our permission function, so that it can catch a mistake in either.
import type { Row } from './database/row.ts';
import type { Source, Table } from './database/source.ts';

const LEVELS = ['none', 'read', 'write', 'admin'];
const ADMIN = 3;

/** For each object, each holder's highest level. */
type Grants = Map<number, Map<number, number>>;

export interface OldUser {
  id: number;
  name: string;
  isAdmin: boolean;
  activeGroupIds: Set<number>;
  /** Names of the global permissions in effect. */
  globals: Set<string>;
}

export interface OldObject {
  id: number;
  levelOf(user: OldUser): string;
}

export class OldRights {
  readonly #source: Source;
  readonly #names: Map<number, string>;
  readonly #userRows: Row[];
  readonly #defaultId: number;

  private constructor(source: Source, permissions: Row[], users: Row[]) {
    this.#source = source;
    this.#names = new Map(permissions.map((row) => [row.id, row.text('permission_name')]));
    this.#userRows = users;
    this.#defaultId = users.find((row) => row.text('username') === 'default')!.id;
  }

  static async read(source: Source): Promise<OldRights> {
    return new OldRights(source, await source.all('permissions'), await source.all('users'));
  }

  /** `default` among them, who stands for an anonymous visitor. */
  async users(): Promise<OldUser[]> {
    const { hasOldRules } = this.#source;
    const groups = new Map((await this.#source.all('users_groups')).map((row) => [row.id, row]));
    const memberships = await this.#valuesBy('users_groups_members', 'user_id', 'users_group_id');
    const ofUsers = await this.#valuesBy('user_to_perm', 'user_id', 'permission_id');
    const ofGroups = await this.#valuesBy('users_group_to_perm', 'users_group_id', 'permission_id');
    return this.#userRows.map((row) => {
      const isDefault = row.id === this.#defaultId;
      const own = ofUsers.get(row.id) ?? [];
      const groupIds = isDefault
        ? []
        : (memberships.get(row.id) ?? []).filter((id) => groups.get(id)?.flag('users_group_active'));
      const groupsInherit = groupIds.every((id) =>
        groups.get(id)!.flag('users_group_inherit_default_permissions', true),
      );
      const inherited = [
        ...((groupsInherit && ofUsers.get(this.#defaultId)) || []),
        ...groupIds.flatMap((id) => ofGroups.get(id) ?? []),
      ];
      const held = hasOldRules
        ? row.flag('inherit_default_permissions', true)
          ? inherited
          : own
        : [...inherited, ...own];
      return {
        id: row.id,
        name: row.text('username'),
        isAdmin: !isDefault && row.flag('admin'),
        activeGroupIds: new Set(groupIds),
        globals: new Set(held.flatMap((id) => this.#names.get(id) ?? [])),
      };
    });
  }

  async repos(): Promise<OldObject[]> {
    const own = await this.#grants('repo_to_perm', 'repository_id', 'user_id');
    const shared = await this.#grants('users_group_repo_to_perm', 'repository_id', 'users_group_id');
    return this.#objects('repositories', own, shared, true);
  }

  async publicRepoNames(): Promise<Set<string>> {
    const grants = await this.#grants('repo_to_perm', 'repository_id', 'user_id');
    const isPublic = (row: Row): boolean =>
      !row.flag('private') && (grants.get(row.id)?.get(this.#defaultId) ?? 0) > 0;
    return new Set(
      (await this.#source.all('repositories')).filter(isPublic).map((row) => row.text('repo_name')),
    );
  }

  async repoGroups(): Promise<OldObject[]> {
    const own = await this.#grants('user_repo_group_to_perm', 'group_id', 'user_id');
    const shared = await this.#grants('users_group_repo_group_to_perm', 'group_id', 'users_group_id');
    return this.#objects('groups', own, shared, !this.#source.hasOldRules);
  }

  async userGroups(): Promise<OldObject[]> {
    const own = await this.#grants('user_user_group_to_perm', 'user_group_id', 'user_id');
    const shared = await this.#grants(
      'user_group_user_group_to_perm',
      'target_user_group_id',
      'user_group_id',
    );
    return this.#objects('users_groups', own, shared, false);
  }

  async #objects(
    table: Table,
    ofUsers: Grants,
    ofGroups: Grants,
    ownerIsAdmin: boolean,
  ): Promise<OldObject[]> {
    const { hasOldRules } = this.#source;
    return (await this.#source.all(table)).map((row) => {
      const [own, shared] = [ofUsers.get(row.id), [...(ofGroups.get(row.id) ?? [])]];
      const baseline = row.flag('private') ? 0 : (own?.get(this.#defaultId) ?? 0);
      const ownerId = ownerIsAdmin ? row.number('user_id') : undefined;
      const rank = (user: OldUser): number => {
        if (user.id === this.#defaultId) return baseline;
        if (user.isAdmin || user.id === ownerId) return ADMIN;
        let ofGroup: number | undefined;
        for (const [groupId, level] of shared)
          if (user.activeGroupIds.has(groupId)) ofGroup = Math.max(ofGroup ?? 0, level);
        const ofUser = own?.get(user.id);
        return hasOldRules ? (ofUser ?? ofGroup ?? baseline) : Math.max(ofUser ?? 0, ofGroup ?? 0, baseline);
      };
      return { id: row.id, levelOf: (user) => LEVELS[rank(user)]! };
    });
  }

  async #grants(table: Table, objectColumn: string, holderColumn: string): Promise<Grants> {
    const grants: Grants = new Map();
    for await (const row of this.#source.rows(table)) {
      const [objectId = 0, holderId = 0, permissionId = 0] = [
        objectColumn,
        holderColumn,
        'permission_id',
      ].map((column) => row.number(column));
      const level = LEVELS.indexOf(this.#names.get(permissionId)?.split('.')[1] ?? '');
      if (level < 0) continue;
      const holders = grants.get(objectId) ?? new Map<number, number>();
      grants.set(objectId, holders.set(holderId, Math.max(level, holders.get(holderId) ?? 0)));
    }
    return grants;
  }

  async #valuesBy(table: Table, keyColumn: string, valueColumn: string): Promise<Map<number, number[]>> {
    const lists = new Map<number, number[]>();
    for await (const row of this.#source.rows(table)) {
      const key = row.number(keyColumn) ?? 0;
      lists.set(key, [...(lists.get(key) ?? []), row.number(valueColumn) ?? 0]);
    }
    return lists;
  }
}
