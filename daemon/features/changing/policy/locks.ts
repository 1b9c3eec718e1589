import { AppError } from '../../../../schemas/errors.ts';
import type { EventData } from '../../../../schemas/events/index.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Origin, Transaction } from '../../../base/store/store.ts';
import type { Owned } from '../../../model/accounts/belongings.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { UserRecord, Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { type RepoRecord, repoSubject } from '../../../model/repos/records.ts';

interface Parts {
  catalog: Catalog;
  users: Users;
  settings: Settings;
}

/** Each repository's lock, which is part of its record. Pass records that were read just now. */
export class Locks {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** The refusal for anyone but the holder. Without a caller, for the holder too. */
  obstacle(repo: RepoRecord, caller?: Origin): AppError | undefined {
    if (!repo.lock || repo.lock.userId === caller?.user?.id) return undefined;
    return new AppError('locked', `Repository \`${repo.name}\` locked by user \`${this.#holderOf(repo)}\``);
  }

  /** Throws the obstacle, unless `lock_ret_code` has made locks mere warnings. */
  enforce(repo: RepoRecord, caller?: Caller): void {
    const obstacle = this.obstacle(repo, caller);
    if (obstacle && this.#parts.settings.lock_ret_code >= 300) throw obstacle;
  }

  take(
    transaction: Transaction,
    repo: RepoRecord,
    holder: UserRecord,
    cause: EventData<'repo.locked'>['cause'],
  ): RepoRecord {
    transaction.record('repo.locked', repoSubject(repo), { holder: holder.username, cause });
    const lock = { userId: holder.id, since: Date.now() };
    return this.#parts.catalog.repos.put(transaction, { ...repo, lock });
  }

  release(
    transaction: Transaction,
    repo: RepoRecord,
    cause: EventData<'repo.unlocked'>['cause'],
  ): RepoRecord {
    if (!repo.lock) return repo;
    transaction.record('repo.unlocked', repoSubject(repo), { holder: this.#holderOf(repo), cause });
    return this.#parts.catalog.repos.put(transaction, { ...repo, lock: null });
  }

  /** An heir who never pulled would only hold everyone up, so these are released. */
  heldBy(userId: number): Owned[] {
    const { repos } = this.#parts.catalog;
    return repos.filter('locked', userId).map(({ id, name }) => ({
      kind: 'lock',
      id,
      name,
      repo: null,
      page: '_admin/locks',
      handOver: (transaction) => this.release(transaction, repos.get(id)!, 'manual'),
    }));
  }

  #holderOf({ lock }: RepoRecord): string {
    return this.#parts.users.require(lock!.userId).username;
  }
}
