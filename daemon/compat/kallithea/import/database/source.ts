import { AppError } from '../../../../../schemas/errors.ts';
import type { Connection, RawRow } from './connection.ts';
import { causeOf } from './open.ts';
import { Row } from './row.ts';

/** Each table that is read, with its primary key. */
const KEYS = {
  changeset_comments: 'comment_id',
  changeset_statuses: 'changeset_status_id',
  gists: 'gist_id',
  groups: 'group_id',
  notifications: 'notification_id',
  permissions: 'permission_id',
  pull_request_reviewers: 'pull_requests_reviewers_id',
  pull_requests: 'pull_request_id',
  repo_to_perm: 'repo_to_perm_id',
  repositories: 'repo_id',
  repositories_fields: 'repo_field_id',
  settings: 'app_settings_id',
  ui: 'ui_id',
  user_api_keys: 'user_api_key_id',
  user_email_map: 'email_id',
  user_followings: 'user_following_id',
  user_group_user_group_to_perm: 'user_group_user_group_to_perm_id',
  user_ip_map: 'ip_id',
  user_logs: 'user_log_id',
  user_repo_group_to_perm: 'group_to_perm_id',
  user_ssh_keys: 'user_ssh_key_id',
  user_to_perm: 'user_to_perm_id',
  user_user_group_to_perm: 'user_user_group_to_perm_id',
  users: 'user_id',
  users_group_repo_group_to_perm: 'users_group_repo_group_to_perm_id',
  users_group_repo_to_perm: 'users_group_to_perm_id',
  users_group_to_perm: 'users_group_to_perm_id',
  users_groups: 'users_group_id',
  users_groups_members: 'users_group_member_id',
};
export type Table = keyof typeof KEYS;

/** Not every version has these. */
const OPTIONAL: Table[] = ['notifications', 'user_ssh_keys'];
const PAGE_ROWS = 1000;

/** Kallithea's tables. Upgrades leave tables and version numbers behind, so only columns tell its age. */
export class Source {
  readonly #connection: Connection;
  readonly #columns = new Map<string, Set<string>>();

  private constructor(connection: Connection) {
    this.#connection = connection;
  }

  static async open(connection: Connection): Promise<Source> {
    const source = new Source(connection);
    for (const values of await source.#query(connection.columnsQuery, 'its list of tables')) {
      const row = new Row('', '', values);
      const table = row.text('table_name');
      source.#columns.set(
        table,
        (source.#columns.get(table) ?? new Set<string>()).add(row.text('column_name')),
      );
    }
    const missing = (Object.keys(KEYS) as Table[]).filter(
      (table) => !OPTIONAL.includes(table) && !source.#nameOf(table),
    );
    if (missing.length === 0) return source;
    const lacks = `it has no table ${missing.includes('users') ? 'users' : missing.join(', ')}`;
    throw new AppError(
      'invalid_input',
      `the ${connection.description} is not of Kallithea 0.3 to 0.7: ${lacks}`,
    );
  }

  /** Versions 0.3 and 0.4, where the most specific grant wins and users may opt out of the defaults. */
  get hasOldRules(): boolean {
    return this.#columns.get('users')!.has('inherit_default_permissions');
  }

  /** Version 0.3, which shows comments as reStructuredText. */
  get isOldest(): boolean {
    return this.hasOldRules && !this.#columns.has('alembic_version');
  }

  /** In order of id, and never the whole table in memory. */
  async *pages(table: Table): AsyncGenerator<Row[]> {
    const [name, key] = [this.#nameOf(table), KEYS[table]];
    if (!name) return;
    for (let where = ''; ;) {
      const found = await this.#query(
        `SELECT * FROM ${name} ${where} ORDER BY ${key} LIMIT ${PAGE_ROWS}`,
        table,
      );
      const rows = found.map((values) => new Row(table, key, values));
      if (rows.length > 0) yield rows;
      if (rows.length < PAGE_ROWS) return;
      where = `WHERE ${key} > ${rows.at(-1)!.id}`;
    }
  }

  async *rows(table: Table): AsyncGenerator<Row> {
    for await (const page of this.pages(table)) yield* page;
  }

  async all(table: Table): Promise<Row[]> {
    const rows: Row[] = [];
    for await (const page of this.pages(table)) rows.push(...page);
    return rows;
  }

  async count(table: Table): Promise<number> {
    const name = this.#nameOf(table);
    return name
      ? Number((await this.#query(`SELECT COUNT(*) AS total FROM ${name}`, table))[0]!['total'])
      : 0;
  }

  /** 0 if the database does not say, as an SQLite file without counters or a PostgreSQL before 10 does not. */
  async lastId(table: Table): Promise<number> {
    if (!this.#nameOf(table)) return 0;
    const connection = this.#connection;
    // In PostgreSQL a failed query would end the whole snapshot.
    await connection.query('SAVEPOINT counter');
    const [row] = await connection
      .query(connection.lastIdQuery(table, KEYS[table]))
      .catch(() => connection.query('ROLLBACK TO SAVEPOINT counter').then((): RawRow[] => []));
    await connection.query('RELEASE SAVEPOINT counter');
    return Number(row?.['id'] ?? 0);
  }

  /** The table's quoted name. In a database that began as RhodeCode's, two tables have the prefix `rhodecode_`. */
  #nameOf(table: Table): string | undefined {
    const name = [table, `rhodecode_${table}`].find((each) => this.#columns.has(each));
    return name && this.#connection.quote(name);
  }

  #query(sql: string, what: string): Promise<RawRow[]> {
    return this.#connection.query(sql).catch((error: unknown) => {
      throw new AppError(
        'remote_failed',
        `cannot read ${what} from the ${this.#connection.description}: ${causeOf(error)}`,
      );
    });
  }
}
