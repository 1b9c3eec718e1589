import type { Defaults } from '../../../../schemas/methods/grants.ts';
import { Level, type OwnRights, type Right, type Rights } from '../../../../schemas/permissions.ts';
import type { Row } from './database/row.ts';
import type { Table } from './database/source.ts';
import { pushTo, type ImportRun } from './import-run.ts';

const GRANTED_BY: Record<Right, string> = {
  createRepo: 'hg.create.repository',
  fork: 'hg.fork.repository',
  createUserGroup: 'hg.usergroup.create.true',
};

const rightsIn = (names: string[] = []): Rights =>
  Object.fromEntries(
    Object.entries(GRANTED_BY).map(([right, name]) => [right, names.includes(name)]),
  ) as Rights;

/** Rights that are not granted are inherited. */
const additions = (names: string[] | undefined): OwnRights =>
  Object.fromEntries(Object.entries(rightsIn(names)).filter(([, granted]) => granted));

/** The names of Kallithea's permissions, and who holds the global ones. */
export class Permissions {
  readonly #names = new Map<number, string>();
  readonly #ofUsers = new Map<number, string[]>();
  readonly #ofUserGroups = new Map<number, string[]>();
  readonly #run: ImportRun;

  private constructor(run: ImportRun) {
    this.#run = run;
  }

  static async read(run: ImportRun): Promise<Permissions> {
    const permissions = new Permissions(run);
    for await (const row of run.source.rows('permissions'))
      permissions.#names.set(row.id, row.text('permission_name'));
    await permissions.#readHolders('user_to_perm', 'user_id', permissions.#ofUsers);
    await permissions.#readHolders('users_group_to_perm', 'users_group_id', permissions.#ofUserGroups);
    return permissions;
  }

  /** The global permissions of `default`. */
  get ofEveryone(): string[] {
    return this.#ofUsers.get(this.#run.oldDefaultId) ?? [];
  }

  get defaults(): Omit<Defaults, 'anonymous' | 'networks'> {
    const names = this.ofEveryone;
    const levelFor = (prefix: string): Level =>
      Level.options.findLast((level) => names.includes(`${prefix}.${level}`)) ?? 'read';
    return {
      rights: rightsIn(names),
      repoLevel: levelFor('repository'),
      repoGroupLevel: levelFor('group'),
      userGroupLevel: levelFor('usergroup'),
    };
  }

  /** Under the old rules, a user's own rows count only in place of the inherited ones. */
  ofUser(row: Row): OwnRights {
    const names = this.#ofUsers.get(row.id);
    if (!this.#run.source.hasOldRules) return additions(names);
    return row.flag('inherit_default_permissions', true) ? {} : rightsIn(names);
  }

  ofUserGroup(row: Row): OwnRights {
    const names = this.#ofUserGroups.get(row.id);
    return row.flag('users_group_inherit_default_permissions', true) ? additions(names) : rightsIn(names);
  }

  /** The level that a row of grants gives, or else a note that the row is left out. */
  levelOf(row: Row): Level | undefined {
    const get = (id: number): Level | undefined =>
      Level.safeParse(this.#names.get(id)?.replace(/^(repository|group|usergroup)\./, '')).data;
    return this.#run.referred(row, 'permission_id', { get });
  }

  async #readHolders(table: Table, column: string, holders: Map<number, string[]>): Promise<void> {
    for await (const row of this.#run.source.rows(table)) {
      const name = this.#run.referred(row, 'permission_id', this.#names);
      if (name !== undefined) pushTo(holders, row.number(column) ?? 0, name);
    }
  }
}
