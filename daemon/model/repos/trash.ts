import { randomInt } from 'node:crypto';
import { rm, rmdir } from 'node:fs/promises';
import { AppError, systemErrorCode } from '../../../schemas/errors.ts';
import { joinPath, leafOf, parentOf } from '../../../schemas/paths.ts';
import type { Origin } from '../../base/store/store.ts';
import { exists } from '../../base/system/files.ts';
import type { Catalog } from './catalog.ts';
import type { Holds } from './holds.ts';
import { type Layout, STAGING } from './layout.ts';
import { groupSubject, type RepoRecord, repoSubject } from './records.ts';
import type { Renamer } from './renamer.ts';

interface Parts {
  catalog: Catalog;
  layout: Layout;
  holds: Holds;
  renamer: Renamer;
}

type DeletedRecord = RepoRecord & { deleted: NonNullable<RepoRecord['deleted']> };

/** Kallithea's mark of a deleted folder: `rm__YYYYMMDD_HHMMSS_ffffff_`, in local time. */
function deletionMark(time: number): string {
  const local = new Date(time - new Date(time).getTimezoneOffset() * 60_000);
  const digits = local.toISOString().replace(/[-:Z]/g, '').replace(/[T.]/g, '_');
  return `rm__${digits}${String(randomInt(1000)).padStart(3, '0')}_`;
}

async function removeIfEmpty(folder: string): Promise<void> {
  await rmdir(folder).catch((error: unknown) => {
    if (!['ENOENT', 'ENOTEMPTY'].includes(systemErrorCode(error) ?? '')) throw error;
  });
}

/** Deleting only renames a folder; nothing is erased before a purge. */
export class Trash {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Deletes them in order. None is deleted if one is busy. Forks that remain become independent. */
  deleteRepos(origin: Origin, ids: number[]): Promise<void> {
    const { catalog, layout, holds } = this.#parts;
    return layout.exclusively(() => {
      const repos = ids.map((id) => catalog.requireRepo(id));
      return holds.whileFree(repos, async () => {
        for (const repo of repos) {
          const at = Date.now();
          const folder = joinPath(parentOf(repo.name), `${deletionMark(at)}_${leafOf(repo.name)}`);
          const deleted = { at, by: origin.user?.username ?? null, folder };
          const forks = catalog.repos.filter('forkOf', repo.id);
          await layout.move(origin, {
            from: repo.name,
            to: folder,
            repos: [
              { id: repo.id, changes: { deleted, lock: null } },
              ...forks.map(({ id }) => ({ id, changes: { forkOfId: null } })),
            ],
            event: { type: 'repo.deleted', subject: repoSubject(repo), data: {} },
          });
        }
      });
    });
  }

  restore(origin: Origin, id: number, wanted: string | undefined): Promise<void> {
    const { catalog, layout, renamer } = this.#parts;
    return layout.exclusively(async () => {
      const repo = this.#requireDeleted(id);
      const from = repo.deleted.folder;
      if (!(await exists(catalog.pathOf({ name: from }))))
        throw new AppError('conflict', `the folder \`${from}\` is no longer on the server's disk`);
      const name = catalog.spell(wanted ?? repo.name);
      const groupId = await renamer.makeRoom(origin, name, repo.ownerId);
      const forkOfId = repo.forkOfId === null ? null : (catalog.findRepo(repo.forkOfId)?.id ?? null);
      await layout.move(origin, {
        from,
        to: name,
        repos: [{ id, changes: { name, groupId, forkOfId, deleted: null } }],
        event: { type: 'repo.restored', subject: repoSubject({ id, name }), data: {} },
      });
      await this.#tidyAfter(repo);
    });
  }

  async purge(origin: Origin, id: number): Promise<void> {
    const { catalog, layout } = this.#parts;
    const doomed = `${STAGING}/purged-${id}`;
    await layout.exclusively(async () => {
      const repo = this.#requireDeleted(id);
      await layout.move(origin, {
        from: repo.deleted.folder,
        to: doomed,
        repos: [{ id, changes: null }],
        event: { type: 'repo.purged', subject: repoSubject(repo), data: {} },
      });
      await this.#tidyAfter(repo);
    });
    await rm(catalog.pathOf({ name: doomed }), { recursive: true, force: true });
  }

  /** What its folder still holds, such as deleted repositories, moves to the root. */
  deleteGroup(origin: Origin, id: number): Promise<void> {
    const { catalog, layout } = this.#parts;
    return layout.exclusively(async () => {
      const group = catalog.requireGroup(id);
      const { repos, groups } = catalog.contentsOf(id);
      const deleted = repos.filter((repo): repo is DeletedRecord => repo.deleted !== null);
      if (groups.length > 0 || deleted.length < repos.length)
        throw new AppError('conflict', `\`${group.name}\` is not empty; move or delete what it holds first`);
      await removeIfEmpty(catalog.pathOf(group));
      const to = `${deletionMark(Date.now())}GROUP_${leafOf(group.name)}`;
      await layout.move(origin, {
        from: group.name,
        to,
        repos: deleted.map((repo) => ({
          id: repo.id,
          changes: {
            groupId: null,
            deleted: { ...repo.deleted, folder: joinPath(to, leafOf(repo.deleted.folder)) },
          },
        })),
        groups: [{ id, changes: null }],
        event: { type: 'repoGroup.deleted', subject: groupSubject(group), data: {} },
      });
    });
  }

  /** The folder of a deleted group goes with the last repository in it. */
  async #tidyAfter({ groupId, deleted }: DeletedRecord): Promise<void> {
    const name = parentOf(deleted.folder);
    if (groupId === null && name !== '') await removeIfEmpty(this.#parts.catalog.pathOf({ name }));
  }

  #requireDeleted(id: number): DeletedRecord {
    const repo = this.#parts.catalog.repos.get(id);
    if (!repo?.deleted)
      throw new AppError('not_found', `no deleted repository has the id ${id}`, { field: 'id' });
    return { ...repo, deleted: repo.deleted };
  }
}
