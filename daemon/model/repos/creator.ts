import { randomUUID } from 'node:crypto';
import { readdir, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { z } from 'zod';
import type { RepoType } from '../../../schemas/history.ts';
import type { newRepoParams } from '../../../schemas/methods/repos.ts';
import { leafOf, parentOf } from '../../../schemas/paths.ts';
import type { Collection } from '../../base/store/collection.ts';
import { type Origin, type Store, THE_SERVER, type Transaction } from '../../base/store/store.ts';
import { exists, makeFolder, renameDurably, syncPath } from '../../base/system/files.ts';
import { Limiter } from '../../base/system/limiter.ts';
import type { AccessDefaults } from '../permissions/defaults.ts';
import { isClosed } from '../permissions/levels.ts';
import type { SiteSettings } from '../site/site-settings.ts';
import type { Catalog } from './catalog.ts';
import { inheritedIn, groupToCopy } from './inheritance.ts';
import { type Layout, STAGING } from './layout.ts';
import { type RepoRecord, repoSubject } from './records.ts';

export interface NewRepo extends Omit<z.output<z.ZodObject<typeof newRepoParams>>, 'owner'> {
  type: RepoType;
  ownerId: number;
  forkOf?: RepoRecord;
  /** It does not start empty. */
  hasHistory?: boolean;
}

/** A further change, stored together with the repository's own. */
export type Alongside<Result = void> = (transaction: Transaction, repo: RepoRecord) => Result;

/** Makes a repository in a folder that does not exist yet. */
export type Fill = (path: string) => Promise<void>;

interface Parts {
  store: Store;
  catalog: Catalog;
  layout: Layout;
  defaults: AccessDefaults;
  site: SiteSettings;
}

/** Makes repositories whole or not at all: each is built aside and then moved into place. */
export class RepoCreator {
  readonly #parts: Parts;
  readonly #syncing = new Limiter(16);
  /** Creations that a job carries on with after a restart. */
  readonly #queued: Collection<{ id: number }>;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#queued = parts.store.collection('queuedCreations', {});
    parts.catalog.onRemoveRepo((transaction, id) => this.#queued.remove(transaction, id));
  }

  async create(origin: Origin, fields: NewRepo, fill: Fill): Promise<RepoRecord> {
    const { id } = await this.#reserve(origin, fields, (_, repo) => repo);
    try {
      return await this.draft(fill, (staged) =>
        this.place(staged, id, () =>
          this.#parts.store.commit(origin, (transaction) => this.publish(transaction, id)),
        ),
      );
    } catch (error) {
      await this.settle(origin, id);
      throw error;
    }
  }

  /** Takes the name for the job that `enqueue` stores, which must end by `settle`. */
  reserveForJob<Result>(origin: Origin, fields: NewRepo, enqueue: Alongside<Result>): Promise<Result> {
    return this.#reserve(origin, fields, (transaction, repo) => {
      this.#queued.put(transaction, { id: repo.id });
      return enqueue(transaction, repo);
    });
  }

  #reserve<Result>(origin: Origin, fields: NewRepo, then: Alongside<Result>): Promise<Result> {
    const { store, catalog, layout } = this.#parts;
    return layout.exclusively(async () => {
      await layout.checkPlaceIsFree(catalog.spell(fields.name));
      return store.commit(origin, (transaction) => then(transaction, this.insert(transaction, fields)));
    });
  }

  /** Fills and flushes a folder aside, and removes it again unless `use` has put it in place. */
  async draft<Result>(fill: Fill, use: (staged: string) => Promise<Result>): Promise<Result> {
    // Never the same twice, since a program of a daemon that was killed may take a moment to end.
    const staged = join(this.#parts.catalog.root, STAGING, randomUUID());
    try {
      await makeFolder(dirname(staged));
      await fill(staged);
      const entries = ['', ...(await readdir(staged, { recursive: true }))];
      await Promise.all(entries.map((entry) => this.#syncing.run(() => syncPath(join(staged, entry)))));
      return await use(staged);
    } finally {
      await rm(staged, { recursive: true, force: true });
    }
  }

  /** From this rename on the creation is sure to be finished. No name changes until `then` has run. */
  async place<Result>(staged: string, id: number, then: () => Result | Promise<Result>): Promise<Result> {
    const { catalog, layout } = this.#parts;
    const change = catalog.replication?.open(catalog.repos.get(id)!);
    try {
      await change?.prepareNew(staged);
      return await layout.exclusively(async () => {
        // Read only now, since its group may have moved meanwhile.
        const path = catalog.pathOf(catalog.repos.get(id)!);
        await makeFolder(dirname(path));
        change?.begin();
        await renameDurably(staged, path);
        await change?.log();
        return then();
      });
    } finally {
      change?.close();
    }
  }

  /** In a cluster, publishes a repository whose folder was found in place, once that is logged. Call it in `Layout.exclusively`. */
  async adopt(origin: Origin, repo: RepoRecord): Promise<void> {
    const { store, catalog } = this.#parts;
    try {
      await catalog.replication?.logAll(repo, (work) => work());
    } catch (error) {
      await store.commit(origin, (transaction) => catalog.removeRepo(transaction, repo.id));
      throw error;
    }
    await store.commit(origin, (transaction) => this.publish(transaction, repo.id));
  }

  /** Finishes a creation whose folder is in place, and otherwise gives the name up. */
  settle(origin: Origin, id: number, onPublish?: Alongside, onRemove?: Alongside): Promise<void> {
    const { store, catalog, layout } = this.#parts;
    return layout.exclusively(async () => {
      const repo = catalog.repos.get(id);
      if (repo?.state !== 'creating') return;
      const inPlace = await exists(catalog.pathOf(repo));
      await store.commit(origin, (transaction) => {
        if (inPlace) return void this.publish(transaction, id, onPublish);
        onRemove?.(transaction, repo);
        catalog.removeRepo(transaction, id);
      });
    });
  }

  async recover(): Promise<void> {
    for (const { id } of this.#parts.catalog.repos.filter('creating'))
      if (!this.#queued.get(id)) await this.settle(THE_SERVER, id);
  }

  /** Adds the record, in the state `creating`, and its missing groups. */
  insert(transaction: Transaction, fields: NewRepo): RepoRecord {
    const { catalog, defaults } = this.#parts;
    const site = this.#parts.site.current;
    const { type, ownerId, landingRev, forkOf } = fields;
    const name = catalog.spell(fields.name);
    catalog.checkNameIsFree(name);
    const group = catalog.ensureGroup(transaction, parentOf(name), ownerId);
    const template = fields.copyPermissions ? (forkOf ?? groupToCopy(group)) : undefined;
    const isPrivate = fields.private ?? site.default_repo_private;
    const now = Date.now();
    return catalog.repos.insert(transaction, {
      name,
      type,
      ownerId,
      ...(forkOf?.chosenBranch && { chosenBranch: forkOf.chosenBranch }),
      landingRev,
      description: fields.description || leafOf(name),
      groupId: group?.id ?? null,
      private: isPrivate,
      baseline:
        isPrivate || (template && isClosed(template))
          ? 'none'
          : (template?.baseline ?? defaults.baselineFor('repo')),
      grants: template?.grants ?? [],
      inherited: inheritedIn(catalog, group?.id ?? null),
      enableDownloads: fields.enableDownloads ?? site.default_repo_enable_downloads,
      enableStatistics: fields.enableStatistics ?? site.default_repo_enable_statistics,
      enableLocking: fields.enableLocking ?? group?.enableLocking ?? site.default_repo_enable_locking,
      enforceFileLocks: fields.enforceFileLocks ?? false,
      missingLargeFiles: fields.missingLargeFiles ?? forkOf?.missingLargeFiles ?? 'warn',
      lock: null,
      forkOfId: forkOf?.id ?? null,
      followerIds: [ownerId],
      fields: [],
      formerNames: [],
      state: 'creating',
      deleted: null,
      createdAt: now,
      changedAt: now,
      generation: fields.hasHistory ? 1 : 0,
      cachedTip: { generation: 0, tip: null },
    });
  }

  publish(transaction: Transaction, id: number, alongside?: Alongside): RepoRecord {
    const repo = this.#parts.catalog.repos.update(transaction, id, { state: 'ready' })!;
    transaction.record('repo.created', repoSubject(repo), {});
    this.#queued.remove(transaction, id);
    alongside?.(transaction, repo);
    return repo;
  }
}
