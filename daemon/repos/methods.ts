import { createRepo, getRepo, listRefs, listRepos, type Repo } from '../../schemas/methods/repos.ts';
import { type Access, signedIn } from '../access/access.ts';
import type { Caller } from '../accounts/authenticator.ts';
import type { Users } from '../accounts/users.ts';
import { type Binding, bind } from '../rpc/method-table.ts';
import type { Backends } from '../vcs/backends.ts';
import type { Catalog, RepoRecord } from './catalog.ts';
import type { RepoCreator } from './creator.ts';
import type { Tips } from './tips.ts';

interface Parts {
  catalog: Catalog;
  creator: RepoCreator;
  tips: Tips;
  users: Users;
  access: Access;
  backends: Backends;
}

export function repoMethods({ catalog, creator, tips, users, access, backends }: Parts): Binding[] {
  const describe = async (repo: RepoRecord, caller: Caller): Promise<Repo> => ({
    ...repo,
    owner: users.require(repo.ownerId).username,
    level: access.levelOn(repo, caller),
    tip: await tips.of(repo),
  });

  return [
    bind(createRepo, async ({ owner, objectFormat, type = backends.defaultType, ...fields }, caller) => {
      const ownerId = users.require(owner ?? signedIn(caller).id, 'owner').id;
      return describe(await creator.create(caller, { ...fields, type, ownerId }, { objectFormat }), caller);
    }),

    bind(getRepo, ({ repo }, caller) => describe(catalog.requireRepo(repo), caller)),

    bind(listRepos, async (paging, caller) => {
      const where = (repo: RepoRecord): boolean =>
        repo.state === 'ready' && access.levelOn(repo, caller) !== 'none';
      const { items, next } = catalog.repos.page({ ...paging, index: 'name', where });
      return { items: await Promise.all(items.map((repo) => describe(repo, caller))), next };
    }),

    bind(listRefs, (params) => {
      const repo = catalog.requireRepo(params.repo);
      return backends.require(repo.type).refs(catalog.pathOf(repo));
    }),
  ];
}
