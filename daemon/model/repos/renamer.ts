import { AppError } from '../../../schemas/errors.ts';
import { pathProblem } from '../../../schemas/names.ts';
import { foldName, leafOf, parentOf } from '../../../schemas/paths.ts';
import type { Origin, Store } from '../../base/store/store.ts';
import type { Catalog } from './catalog.ts';
import type { Holds } from './holds.ts';
import type { Layout } from './layout.ts';
import { groupSubject, type RepoRecord, repoSubject } from './records.ts';

const MOST_FORMER_NAMES = 50;

interface Parts {
  store: Store;
  catalog: Catalog;
  layout: Layout;
  holds: Holds;
}

/** Its own name stands in for a description that was not given. */
const describedAs = (old: { name: string; description: string }, name: string): { description?: string } =>
  old.description === leafOf(old.name) ? { description: leafOf(name) } : {};

function renamed(repo: RepoRecord, name: string): Partial<RepoRecord> {
  const older = repo.formerNames.filter((former) => foldName(former.name) !== foldName(name));
  return {
    name,
    ...describedAs(repo, name),
    formerNames: [...older, { name: repo.name, until: Date.now() }].slice(-MOST_FORMER_NAMES),
  };
}

/** Renames and moves repositories and groups. */
export class Renamer {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  renameRepo(origin: Origin, id: number, wanted: string): Promise<void> {
    const { catalog, layout, holds } = this.#parts;
    return layout.exclusively(async () => {
      const repo = catalog.requireRepo(id);
      const name = catalog.spell(wanted);
      if (name === repo.name) return;
      await holds.whileFree([repo], async () => {
        const groupId = await this.makeRoom(origin, name, repo.ownerId, repo.name);
        await layout.move(origin, {
          from: repo.name,
          to: name,
          repos: [{ id, changes: { ...renamed(repo, name), groupId } }],
          event: { type: 'repo.renamed', subject: repoSubject({ id, name }), data: { from: repo.name } },
        });
      });
    });
  }

  renameGroup(origin: Origin, id: number, wanted: string): Promise<void> {
    const { catalog, layout, holds } = this.#parts;
    return layout.exclusively(async () => {
      const { name: from, ownerId, description } = catalog.requireGroup(id);
      const name = catalog.spell(wanted);
      if (name === from) return;
      if (name.startsWith(`${from}/`))
        throw new AppError('invalid_input', 'a group cannot move into itself', { field: 'name' });
      const { repos, groups } = catalog.contentsOf(id);
      const carried = (path: string): string => name + path.slice(from.length);
      for (const inner of [...repos, ...groups]) {
        const problem = pathProblem(carried(inner.name));
        if (problem && !pathProblem(inner.name))
          throw new AppError('invalid_input', `the new name of \`${inner.name}\` ${problem}`, {
            field: 'name',
          });
      }
      const changesOf = (repo: RepoRecord): Partial<RepoRecord> =>
        repo.deleted
          ? { name: carried(repo.name), deleted: { ...repo.deleted, folder: carried(repo.deleted.folder) } }
          : renamed(repo, carried(repo.name));

      await holds.whileFree(repos, async () => {
        const parentId = await this.makeRoom(origin, name, ownerId, from);
        await layout.move(origin, {
          from,
          to: name,
          repos: repos.map((repo) => ({ id: repo.id, changes: changesOf(repo) })),
          groups: [
            { id, changes: { name, parentId, ...describedAs({ name: from, description }, name) } },
            ...groups.map((group) => ({ id: group.id, changes: { name: carried(group.name) } })),
          ],
          event: { type: 'repoGroup.renamed', subject: groupSubject({ id, name }), data: { from } },
        });
      });
    });
  }

  /** Checks that `name` is free, makes its missing groups, and returns the id of the one that will hold it. */
  async makeRoom(origin: Origin, name: string, ownerId: number, presentName = ''): Promise<number | null> {
    const { store, catalog, layout } = this.#parts;
    if (foldName(name) !== foldName(presentName)) await layout.checkPlaceIsFree(name);
    const group = await store.commit(origin, (transaction) =>
      catalog.ensureGroup(transaction, parentOf(name), origin.user?.id ?? ownerId),
    );
    return group?.id ?? null;
  }
}
