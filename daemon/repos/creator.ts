import { readdir, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { AppError } from '../../schemas/errors.ts';
import { leafOf, parentOf } from '../../schemas/names.ts';
import { type Origin, type Store, THE_SERVER, type Transaction } from '../store/store.ts';
import { exists, makeFolder, renameDurably, syncPath } from '../system/files.ts';
import type { CreateOptions } from '../vcs/backend.ts';
import type { Backends } from '../vcs/backends.ts';
import { type Catalog, type GroupRecord, type RepoRecord, repoSubject } from './catalog.ts';

export type NewRepo = Pick<
  RepoRecord,
  | 'name'
  | 'type'
  | 'description'
  | 'private'
  | 'ownerId'
  | 'landingRev'
  | 'enableDownloads'
  | 'enableStatistics'
>;

/** Makes repositories whole or not at all: each is built aside and then moved into place. */
export class RepoCreator {
  readonly #store: Store;
  readonly #catalog: Catalog;
  readonly #backends: Backends;
  readonly #stagingDir: string;

  constructor(store: Store, catalog: Catalog, backends: Backends) {
    this.#store = store;
    this.#catalog = catalog;
    this.#backends = backends;
    this.#stagingDir = join(catalog.root, '.faliro-staging');
  }

  async create(origin: Origin, fields: NewRepo, options: CreateOptions): Promise<RepoRecord> {
    const backend = this.#backends.require(fields.type);
    this.#catalog.checkNameIsFree(fields.name);
    const nearest = this.#catalog.nearestGroup(parentOf(fields.name));
    // Groups keep their own spelling, or two folders would stand for one group.
    const name = [nearest?.name ?? [], fields.name.split('/').slice(nearest?.name.split('/').length ?? 0)]
      .flat()
      .join('/');
    if (await exists(this.#catalog.pathOf({ name }))) {
      throw new AppError('conflict', `a folder \`${name}\` is already on the server's disk`, {
        field: 'name',
      });
    }

    const repo = await this.#store.commit(origin, (transaction) =>
      this.#reserve(transaction, { ...fields, name }),
    );
    const staged = join(this.#stagingDir, String(repo.id));
    try {
      await makeFolder(this.#stagingDir);
      await backend.create(staged, options);
      const entries = await readdir(staged, { recursive: true });
      await Promise.all(['', ...entries].map((entry) => syncPath(join(staged, entry))));
      await makeFolder(dirname(this.#catalog.pathOf(repo)));
      await renameDurably(staged, this.#catalog.pathOf(repo));
    } catch (error) {
      await rm(staged, { recursive: true, force: true });
      await this.#store.commit(origin, (transaction) => this.#catalog.repos.remove(transaction, repo.id));
      throw error;
    }
    return this.#store.commit(origin, (transaction) => this.#publish(transaction, repo));
  }

  /** Finishes each creation whose folder is in place, and undoes the others. */
  async recover(): Promise<void> {
    for (const repo of this.#catalog.repos.filter('creating')) {
      const moved = await exists(this.#catalog.pathOf(repo));
      await this.#store.commit(THE_SERVER, (transaction) => {
        if (moved) this.#publish(transaction, repo);
        else this.#catalog.repos.remove(transaction, repo.id);
      });
    }
    await rm(this.#stagingDir, { recursive: true, force: true });
  }

  #reserve(transaction: Transaction, fields: NewRepo): RepoRecord {
    this.#catalog.checkNameIsFree(fields.name);
    const now = Date.now();
    return this.#catalog.repos.insert(transaction, {
      ...fields,
      description: fields.description || leafOf(fields.name),
      groupId: this.#ensureGroup(transaction, parentOf(fields.name), fields.ownerId)?.id ?? null,
      baseline: fields.private ? 'none' : 'read',
      state: 'creating',
      createdAt: now,
      changedAt: now,
      generation: 0,
      cachedTip: { generation: 0, tip: null },
    });
  }

  #publish(transaction: Transaction, repo: RepoRecord): RepoRecord {
    transaction.record('repo.created', repoSubject(repo), {});
    return this.#catalog.repos.put(transaction, { ...repo, state: 'ready' });
  }

  #ensureGroup(transaction: Transaction, name: string, ownerId: number): GroupRecord | undefined {
    const existing = this.#catalog.findGroup(name);
    if (existing || name === '') return existing;
    this.#catalog.checkNameIsFree(name);
    const parentId = this.#ensureGroup(transaction, parentOf(name), ownerId)?.id ?? null;
    const fields = { name, parentId, ownerId, description: leafOf(name), createdAt: Date.now() };
    const group = this.#catalog.groups.insert(transaction, { ...fields, baseline: 'read' });
    transaction.record('repoGroup.created', { kind: 'repoGroup', id: group.id, name }, {});
    return group;
  }
}
