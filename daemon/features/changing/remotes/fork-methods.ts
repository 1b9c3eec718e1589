import { forkRepo, listForks } from '../../../../schemas/methods/forks.ts';
import type { Access } from '../../../model/access/access.ts';
import { personOrCaller } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
import { isClosed } from '../../../model/permissions/levels.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { isLive } from '../../../model/repos/records.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import { describeRepos } from '../../../vcs/repos/describe.ts';
import type { Tips } from '../../../vcs/repos/tips.ts';
import { bind, type Binding } from '../../feature.ts';
import type { RepoCloner } from './repo-cloner.ts';

interface Parts {
  users: Users;
  access: Access;
  catalog: Catalog;
  tips: Tips;
  backends: Backends;
}

export function forkMethods(parts: Parts, cloner: RepoCloner): Binding[] {
  const { catalog, users, access } = parts;
  return [
    bind(forkRepo, ({ repo, owner, wait, publishing, ...fields }, caller) => {
      const forkOf = catalog.requireRepo(repo);
      const ownerId = personOrCaller(users, owner, caller, 'owner').id;
      const isPrivate = fields.private ?? (isClosed(forkOf) ? true : undefined);
      const fork = { ...fields, type: forkOf.type, private: isPrivate, ownerId, forkOf };
      return cloner.start(caller, fork, { source: { repoId: forkOf.id }, wait, traits: { publishing } });
    }),

    bind(listForks, async ({ repo, ...paging }, caller) => {
      const { items, next } = catalog.repos.page({
        ...paging,
        index: 'forkOf',
        prefixes: [[catalog.requireRepo(repo).id]],
        where: (fork) => isLive(fork) && access.levelOn(fork, caller) !== 'none',
      });
      return { items: await describeRepos(parts, items, caller), next };
    }),
  ];
}
