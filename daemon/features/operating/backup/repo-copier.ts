import { mkdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { Store } from '../../../base/store/store.ts';
import { contentsOf, FolderCopy } from '../../../base/system/folder-copy.ts';
import { AccessDefaults } from '../../../model/permissions/defaults.ts';
import { Catalog } from '../../../model/repos/catalog.ts';
import { folderOf, type RepoRecord } from '../../../model/repos/records.ts';
import type { MaintenanceByType } from '../../../vcs/contract/maintenance.ts';
import type { Manifest, Snapshot } from './snapshots.ts';

/** A moved folder is at its new place a moment before the store says so. */
const MOVE_WAITS_MS = [100, 200, 400, 800, 1500];

/** Where a repository is now. Any move changes it, also one there and back again. */
interface Place {
  path: string;
  inode: number | undefined;
  names: RepoRecord['formerNames'];
}

export interface BackupParts {
  settings: Settings;
  maintenance: MaintenanceByType;
}

export const catalogOf = (store: Store, reposDir: string): Catalog =>
  new Catalog(store, new AccessDefaults(store), reposDir);

/** Copies each repository to where the store's copy expects it, from wherever it is by now. */
export class RepoCopier {
  readonly copied: Manifest['repos'] = [];
  readonly gaps: string[] = [];
  copiedBytes = 0;
  readonly #maintenance: MaintenanceByType;
  readonly #live: Store;
  readonly #catalog: Catalog;
  readonly #root: string;
  readonly #earlier: Snapshot | undefined;
  readonly #earlierRepos: Map<number, Manifest['repos'][number]>;

  constructor(
    { settings, maintenance }: BackupParts,
    live: Store,
    root: string,
    earlier: Snapshot | undefined,
  ) {
    this.#maintenance = maintenance;
    this.#live = live;
    this.#catalog = catalogOf(live, settings.repos_dir);
    this.#root = root;
    this.#earlier = earlier;
    this.#earlierRepos = new Map(earlier?.manifest.repos.map((repo) => [repo.id, repo]));
  }

  /** Returns the folders of the groups. */
  async copyAll(storeCopy: string, onRepo: (folder: string) => void): Promise<string[]> {
    const store = new Store(storeCopy, { readOnly: true });
    const catalog = catalogOf(store, this.#root);
    const [repos, groups] = [catalog.repos.all(), catalog.groups.all()];
    await store.close();
    await rm(join(storeCopy, 'lock.mdb'));
    await mkdir(this.#root);
    for (const repo of repos.filter(({ state }) => state === 'ready')) {
      onRepo(folderOf(repo));
      await this.#copy(repo);
    }
    return groups.map(({ name }) => name);
  }

  /** Undefined if it has been erased. */
  async #locate(id: number): Promise<Place | undefined> {
    this.#live.refresh();
    const repo = this.#catalog.repos.get(id);
    if (!repo) return undefined;
    const path = this.#catalog.pathOf({ name: folderOf(repo) });
    return { path, inode: (await stat(path).catch(() => undefined))?.ino, names: repo.formerNames };
  }

  async #copy(repo: RepoRecord): Promise<void> {
    const { id, createdAt, type } = repo;
    const folder = folderOf(repo);
    const target = join(this.#root, folder);
    const known = this.#earlierRepos.get(id);
    const earlier =
      this.#earlier && known?.createdAt === createdAt
        ? { path: join(this.#earlier.path, 'repos', known.folder), madeAt: this.#earlier.manifest.begunAt }
        : undefined;
    for (const wait of MOVE_WAITS_MS) {
      const place = await this.#locate(id);
      if (!place) return;
      if (place.inode !== undefined) {
        const folderCopy = new FolderCopy(place.path, target, earlier);
        const outcome = await this.#maintenance[type].copy(folderCopy).then(
          (gap) => ({ gap }),
          (error: unknown) => ({ error }),
        );
        this.copiedBytes += folderCopy.copiedBytes;
        const after = await this.#locate(id);
        if (isDeepStrictEqual(after, place)) {
          if ('error' in outcome) throw outcome.error;
          if (outcome.gap) this.gaps.push(`${folder}: ${outcome.gap}`);
          return void this.copied.push({ id, createdAt, folder, ...contentsOf(target) });
        }
        await rm(target, { recursive: true, force: true });
      }
      await sleep(wait);
    }
    this.gaps.push(`${folder}: its folder is missing, or keeps being moved`);
  }
}
