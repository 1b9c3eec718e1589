import { AppError } from '../../../../schemas/errors.ts';
import { DEFAULT_USERNAME } from '../../../../schemas/paths.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import { type Store, THE_SERVER, type Transaction } from '../../../base/store/store.ts';
import { UserGroups } from '../../../model/accounts/user-groups.ts';
import { DEFAULT_USER_ID, type UserRecord, Users } from '../../../model/accounts/users.ts';
import { AccessDefaults } from '../../../model/permissions/defaults.ts';
import { Catalog } from '../../../model/repos/catalog.ts';
import type { Row } from './database/row.ts';
import type { Source, Table } from './database/source.ts';
import type { Report } from './report.ts';

export type Progress = (step: string, done: number, total: number) => void;

interface Parts {
  source: Source;
  store: Store;
  instanceKey: InstanceKey;
  root: string;
  report: Report;
  progress: Progress;
}

/** What the steps of an import share: the old tables, the new store, and the way from one id to the other. */
export class ImportRun {
  readonly source: Source;
  readonly store: Store;
  readonly instanceKey: InstanceKey;
  readonly report: Report;
  readonly progress: Progress;
  readonly users: Users;
  readonly userGroups: UserGroups;
  readonly defaults: AccessDefaults;
  readonly catalog: Catalog;
  /** The id of the user `default` in the source. */
  readonly oldDefaultId: number;

  private constructor({ source, store, instanceKey, root, report, progress }: Parts, oldDefaultId: number) {
    this.source = source;
    this.store = store;
    this.instanceKey = instanceKey;
    this.report = report;
    this.progress = progress;
    this.users = new Users(store);
    this.userGroups = new UserGroups(store);
    this.defaults = new AccessDefaults(store);
    this.catalog = new Catalog(store, this.defaults, root);
    this.oldDefaultId = oldDefaultId;
  }

  static async open(parts: Parts): Promise<ImportRun> {
    for await (const row of parts.source.rows('users'))
      if (row.text('username') === DEFAULT_USERNAME) return new ImportRun(parts, row.id);
    throw new AppError('invalid_input', 'the database has no user `default`, so its permissions are unknown');
  }

  /** Maps an old user id to the new one. Our `default` always has the id 1, so it swaps ids with whoever had that. */
  userId(oldId: number): number {
    if (oldId === this.oldDefaultId) return DEFAULT_USER_ID;
    return oldId === DEFAULT_USER_ID ? this.oldDefaultId : oldId;
  }

  /** The user that a column refers to, or else a note that the row is left out. */
  user(row: Row, column = 'user_id'): UserRecord | undefined {
    return this.referred(row, column, { get: (id) => this.users.find(this.userId(id)) });
  }

  referred<Item>(row: Row, column: string, records: { get(id: number): Item | undefined }): Item | undefined {
    const id = row.number(column);
    const item = id === undefined ? undefined : records.get(id);
    if (item === undefined) this.report.note('dangling', `${row.toString()}: ${column} ${id ?? 'NULL'}`);
    return item;
  }

  get firstAdminId(): number {
    return this.users.records.find('activeAdmin')!.id;
  }

  /** What has lost its owner goes to an administrator, who has every right to it anyway. */
  ownerId(row: Row, what: string): number {
    const id = this.userId(row.number('user_id') ?? 0);
    if (id !== DEFAULT_USER_ID && this.users.find(id)) return id;
    this.report.note(
      'changed',
      `${what} had no owner, and is now owned by ${this.users.nameOf(this.firstAdminId)}`,
    );
    return this.firstAdminId;
  }

  commit<Result>(change: (transaction: Transaction) => Result): Promise<Result> {
    return this.store.commit(THE_SERVER, change);
  }

  /** Carries a table a page at a time. Each row for which `carry` returns true is counted as one of `what`. */
  async each(
    table: Table,
    what: string,
    carry: (transaction: Transaction, row: Row) => boolean,
  ): Promise<void> {
    const total = await this.source.count(table);
    let done = 0;
    for await (const rows of this.source.pages(table)) {
      const carried = await this.commit(
        (transaction) => rows.filter((row) => carry(transaction, row)).length,
      );
      this.report.count(what, carried);
      this.progress(what, (done += rows.length), total);
    }
  }

  /** Keeps ids up to this one from being given out, so that an old link never leads to something new. */
  reserve(transaction: Transaction, collection: string, id: number): void {
    const counter = this.store.value<number>(`${collection}.lastId`);
    if (id > (counter.get() ?? 0)) counter.set(transaction, id);
  }

  /** Returns undefined, after a note, if Faliro refuses what `attempt` tries. */
  unlessRefused<Result>(what: string, attempt: () => Result): Result | undefined {
    try {
      return attempt();
    } catch (error) {
      if (!(error instanceof AppError)) throw error;
      this.report.note('lost', `${what}: ${error.message}`);
      return undefined;
    }
  }
}

export function pushTo<Key, Value>(lists: Map<Key, Value[]>, key: Key, value: Value): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}
