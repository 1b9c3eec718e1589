import { hash } from 'node:crypto';
import { AppError } from '../../../../schemas/errors.ts';
import type { FileLock } from '../../../../schemas/methods/large-files.ts';
import type { Collection, Indexes } from '../../../base/store/collection.ts';
import type { Store, Transaction } from '../../../base/store/store.ts';
import type { Access } from '../../../model/access/access.ts';
import { type Belongings, whereIn } from '../../../model/accounts/belongings.ts';
import { accountOf, type Caller } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { refuseArchived, type RepoRecord, repoSubject } from '../../../model/repos/records.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';
import { showName } from '../../../vcs/contract/refs.ts';
import type { FileGuard, MergeClaim } from '../../../vcs/contract/rules.ts';

export interface LockRecord {
  id: number;
  repoId: number;
  userId: number;
  path: string;
  since: number;
}

const MOST_LOCKS = 100_000;
const MOST_NAMED = 5;
/** A path may be longer than a key. */
const keyOf = (path: string): string => hash('sha256', path, 'base64url');

const indexes = {
  repo: ({ repoId }) => [[repoId]],
  path: ({ repoId, path }) => [[repoId, keyOf(path)]],
  user: ({ userId }) => [[userId]],
} satisfies Indexes<LockRecord>;

interface Parts {
  store: Store;
  users: Users;
  belongings: Belongings;
  access: Access;
  catalog: Catalog;
}

/** Locks on single files, which hold for all branches. */
export class FileLocks {
  readonly records: Collection<LockRecord, keyof typeof indexes>;
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
    const records = (this.records = parts.store.collection<LockRecord, keyof typeof indexes>(
      'lfsLocks',
      indexes,
    ));
    parts.catalog.onRemoveRepo((transaction, repoId) => {
      for (const { id } of records.filter('repo', repoId)) records.remove(transaction, id);
    });
    parts.belongings.register((userId) =>
      records.filter('user', userId).map((lock) => {
        const repo = parts.catalog.repos.get(lock.repoId)!;
        const handOver = (transaction: Transaction): void => this.#remove(transaction, repo, lock);
        return { kind: 'fileLock', id: lock.id, name: lock.path, ...whereIn(repo, 'locks'), handOver };
      }),
    );
  }

  find(repoId: number, path: string): LockRecord | undefined {
    return this.records.find('path', repoId, keyOf(path));
  }

  describe({ id, path, userId, since }: LockRecord): FileLock {
    return { id, path, username: this.#parts.users.find(userId)?.username ?? '', since };
  }

  /** The caller may write. A lock that is held already, also by them, is returned as it is. */
  take(caller: Caller, repo: RepoRecord, path: string): Promise<{ lock: FileLock; isNew: boolean }> {
    const user = accountOf(caller);
    refuseArchived(repo);
    return this.#parts.store.commit(caller, (transaction) => {
      const held = this.find(repo.id, path);
      if (held) return { lock: this.describe(held), isNew: false };
      if (this.records.count('repo', repo.id) >= MOST_LOCKS)
        throw new AppError('limit_exceeded', `a repository has at most ${MOST_LOCKS} locked files`);
      const lock = this.records.insert(transaction, {
        repoId: repo.id,
        userId: user.id,
        path,
        since: Date.now(),
      });
      transaction.record('file.locked', repoSubject(repo), { path });
      return { lock: this.describe(lock), isNew: true };
    });
  }

  /** The caller may write. `choose` is asked inside the transaction. */
  release(
    caller: Caller,
    repo: RepoRecord,
    choose: () => LockRecord | undefined,
    force: boolean,
  ): Promise<FileLock> {
    const { store, access } = this.#parts;
    const user = accountOf(caller);
    return store.commit(caller, (transaction) => {
      const record = choose();
      if (!record) throw new AppError('not_found', 'there is no such lock', { field: 'path' });
      const lock = this.describe(record);
      if (record.userId !== user.id && !(force && access.levelOn(repo, caller) === 'admin'))
        throw new AppError('forbidden', `${lockedWords(lock)}; an admin of the repository can use --force`);
      this.#remove(transaction, repo, record);
      return lock;
    });
  }

  /** See `Policy.fileGuardFor`. */
  guardFor(caller: Caller, repo: RepoRecord, merge?: MergeClaim): FileGuard | undefined {
    if (!repo.enforceFileLocks) return undefined;
    const isAnothers = ({ userId }: LockRecord): boolean =>
      userId !== caller.user?.id && userId !== merge?.authorId;
    const { items } = this.records.page({
      index: 'repo',
      prefixes: [[repo.id]],
      where: isAnothers,
      limit: 1,
    });
    if (items.length === 0) return undefined;
    return (paths) => {
      const locks = this.#on(repo.id, paths).filter(isAnothers);
      const named = locks.slice(0, MOST_NAMED).map((lock) => lockedWords(this.describe(lock)));
      if (locks.length > MOST_NAMED) named.push(`${locks.length - MOST_NAMED} more files are locked`);
      return named.join('; ') || undefined;
    };
  }

  /** It goes through the shorter of the two lists. */
  #on(repoId: number, paths: Bytes[]): LockRecord[] {
    if (paths.length <= this.records.count('repo', repoId))
      return paths.flatMap((path) => this.find(repoId, showName(path)) ?? []);
    const changed = new Set(paths);
    return this.records
      .filter('repo', repoId)
      .filter(({ path }) => changed.has(Buffer.from(path).toString('latin1')));
  }

  #remove(transaction: Transaction, repo: RepoRecord, lock: LockRecord): void {
    this.records.remove(transaction, lock.id);
    transaction.record('file.unlocked', repoSubject(repo), {
      path: lock.path,
      holder: this.describe(lock).username,
    });
  }
}

export const lockedWords = ({ path, username }: FileLock): string => `${path} is locked by ${username}`;
