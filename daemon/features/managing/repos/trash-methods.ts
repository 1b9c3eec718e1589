import { AppError } from '../../../../schemas/errors.ts';
import { deleteRepo, listDeletedRepos, purgeRepo, restoreRepo } from '../../../../schemas/methods/repos.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { isLive } from '../../../model/repos/records.ts';
import type { Trash } from '../../../model/repos/trash.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import { describeRepo } from '../../../vcs/repos/describe.ts';
import type { Tips } from '../../../vcs/repos/tips.ts';
import { bind, type Binding } from '../../feature.ts';

interface Parts {
  users: Users;
  access: Access;
  catalog: Catalog;
  trash: Trash;
  tips: Tips;
  backends: Backends;
}

export function trashMethods(parts: Parts): Binding[] {
  const { catalog, trash, access } = parts;
  return [
    bind(deleteRepo, async ({ repo: ref, forks: choice }, caller) => {
      const repo = catalog.requireRepo(ref);
      const forks = catalog.repos.filter('forkOf', repo.id).filter(isLive).length;
      if (forks > 0 && choice === undefined)
        throw new AppError('conflict', `\`${repo.name}\` has forks; say whether to detach or delete them`, {
          field: 'forks',
        });
      const doomed = [repo];
      if (choice === 'delete')
        for (const { id } of doomed) doomed.push(...catalog.repos.filter('forkOf', id).filter(isLive));
      if (doomed.some((each) => access.levelOn(each, caller) !== 'admin'))
        throw new AppError('forbidden', 'you are not an admin of every fork; detach them instead', {
          field: 'forks',
        });
      // Forks go first, and so still name their origin if they are restored.
      await trash.deleteRepos(caller, doomed.map(({ id }) => id).reverse());
      return { forks };
    }),

    bind(listDeletedRepos, (listing) => {
      const { items, next } = catalog.repos.page({ ...listing, index: 'deleted', descending: true });
      return {
        items: items.map(({ deleted, ...repo }) => ({
          ...repo,
          deletedAt: deleted!.at,
          deletedBy: deleted!.by,
          folder: deleted!.folder,
        })),
        next,
      };
    }),

    bind(restoreRepo, async ({ id, name }, caller) => {
      await trash.restore(caller, id, name);
      return describeRepo(parts, catalog.requireRepo(id), caller);
    }),

    bind(purgeRepo, async ({ id }, caller) => {
      await trash.purge(caller, id);
      return {};
    }),
  ];
}
