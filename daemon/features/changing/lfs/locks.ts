// Git LFS's locking API. Locks are advice: the client checks them before it pushes.
import { hash } from 'node:crypto';
import { z } from 'zod';
import { AppError } from '../../../../schemas/errors.ts';
import type { Page } from '../../../../schemas/method.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { HttpReply } from '../../../base/http/exchange.ts';
import { readJsonBody } from '../../../base/http/json-body.ts';
import type { Collection, Indexes } from '../../../base/store/collection.ts';
import type { Store, Transaction } from '../../../base/store/store.ts';
import type { Access } from '../../../model/access/access.ts';
import { type Belongings, whereIn } from '../../../model/accounts/belongings.ts';
import { accountOf } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { refuseArchived, type RepoRecord, repoSubject } from '../../../model/repos/records.ts';
import { type LfsCall, lfsReply } from './exchange.ts';

interface LockRecord {
  id: number;
  repoId: number;
  userId: number;
  path: string;
  since: number;
}

const MOST_LOCKS = 100_000;
const LONGEST_PAGE = 1000;
/** A path may be longer than a key. */
const keyOf = (path: string): string => hash('sha256', path, 'base64url');

const indexes = {
  repo: ({ repoId }) => [[repoId]],
  path: ({ repoId, path }) => [[repoId, keyOf(path)]],
  user: ({ userId }) => [[userId]],
} satisfies Indexes<LockRecord>;

const Paging = z.object({
  cursor: z.string().nullish(),
  limit: z.coerce.number().int().min(0).nullish().catch(0),
});

interface Parts {
  settings: Settings;
  store: Store;
  users: Users;
  belongings: Belongings;
  access: Access;
  catalog: Catalog;
}

export class LfsLocks {
  readonly #parts: Parts;
  readonly #records: Collection<LockRecord, keyof typeof indexes>;

  constructor(parts: Parts) {
    this.#parts = parts;
    const records = (this.#records = parts.store.collection<LockRecord, keyof typeof indexes>(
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
        return { kind: 'fileLock', id: lock.id, name: lock.path, ...whereIn(repo, 'files'), handOver };
      }),
    );
  }

  async create(call: LfsCall): Promise<HttpReply> {
    const { store, settings } = this.#parts;
    const { caller, repo } = call;
    call.requireWrite();
    const user = accountOf(caller);
    refuseArchived(repo);
    const { path } = await readJsonBody(
      call.request,
      z.object({ path: z.string().regex(/^\P{Cc}{1,4096}$/u) }),
      settings,
    );
    return store.commit(caller, (transaction) => {
      const held = this.#records.find('path', repo.id, keyOf(path));
      if (held)
        return lfsReply(409, {
          lock: this.#describe(held),
          message: `${path} is locked by ${this.#ownerOf(held)}`,
        });
      if (this.#records.count('repo', repo.id) >= MOST_LOCKS)
        throw new AppError('limit_exceeded', `a repository has at most ${MOST_LOCKS} locked files`);
      const lock = this.#records.insert(transaction, {
        repoId: repo.id,
        userId: user.id,
        path,
        since: Date.now(),
      });
      transaction.record('file.locked', repoSubject(repo), { path });
      return lfsReply(201, { lock: this.#describe(lock) });
    });
  }

  list({ request, repo }: LfsCall): HttpReply {
    const { path, id, ...paging } = Object.fromEntries(new URLSearchParams(request.query));
    const one = id ? this.#find(repo.id, id) : path && this.#records.find('path', repo.id, keyOf(path));
    const { items, next } =
      id || path ? { items: one ? [one] : [], next: null } : this.#page(repo.id, Paging.parse(paging));
    return lfsReply(200, {
      locks: items.map((lock) => this.#describe(lock)),
      next_cursor: next ?? undefined,
    });
  }

  async verify(call: LfsCall): Promise<HttpReply> {
    call.requireWrite();
    const { items, next } = this.#page(
      call.repo.id,
      await readJsonBody(call.request, Paging, this.#parts.settings),
    );
    const whose = (isOwn: boolean): object[] =>
      items
        .filter(({ userId }) => (userId === call.caller.user?.id) === isOwn)
        .map((lock) => this.#describe(lock));
    return lfsReply(200, { ours: whose(true), theirs: whose(false), next_cursor: next ?? undefined });
  }

  async release(call: LfsCall, id: string): Promise<HttpReply> {
    const { store, access, settings } = this.#parts;
    const { caller, repo } = call;
    call.requireWrite();
    const user = accountOf(caller);
    const { force } = await readJsonBody(call.request, z.object({ force: z.boolean().nullish() }), settings);
    return store.commit(caller, (transaction) => {
      const lock = this.#find(repo.id, id);
      if (!lock) throw new AppError('not_found', 'there is no such lock');
      const [holder, { path }] = [this.#ownerOf(lock), lock];
      if (lock.userId !== user.id && !(force && access.levelOn(repo, caller) === 'admin'))
        throw new AppError(
          'forbidden',
          `${path} is locked by ${holder}; an admin of the repository can use --force`,
        );
      this.#remove(transaction, repo, lock);
      return lfsReply(200, { lock: this.#describe(lock) });
    });
  }

  #remove(transaction: Transaction, repo: RepoRecord, lock: LockRecord): void {
    this.#records.remove(transaction, lock.id);
    transaction.record('file.unlocked', repoSubject(repo), { path: lock.path, holder: this.#ownerOf(lock) });
  }

  #find(repoId: number, id: string): LockRecord | undefined {
    const lock = /^\d{1,15}$/.test(id) ? this.#records.get(Number(id)) : undefined;
    return lock?.repoId === repoId ? lock : undefined;
  }

  #page(repoId: number, { cursor, limit }: z.infer<typeof Paging>): Page<LockRecord> {
    const paging = { after: cursor || undefined, limit: Math.min(limit || LONGEST_PAGE, LONGEST_PAGE) };
    return this.#records.page({ index: 'repo', prefixes: [[repoId]], ...paging });
  }

  #ownerOf({ userId }: LockRecord): string {
    return this.#parts.users.find(userId)?.username ?? '';
  }

  #describe(lock: LockRecord): object {
    const locked_at = new Date(lock.since).toISOString().replace(/\.\d+/, '');
    return { id: String(lock.id), path: lock.path, locked_at, owner: { name: this.#ownerOf(lock) } };
  }
}
