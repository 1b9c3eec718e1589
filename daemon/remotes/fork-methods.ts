import { forkRepo, listForks } from '../../schemas/methods/forks.ts';
import { signedIn } from '../access/access.ts';
import type { Core } from '../core.ts';
import { describeRepo } from '../repos/describe.ts';
import { isLive, isOpenToAll } from '../repos/records.ts';
import { type Binding, bind } from '../rpc/method-table.ts';
import type { Clones } from './clones.ts';

export function forkMethods(core: Core, clones: Clones): Binding[] {
  const { catalog, users, access } = core;
  return [
    bind(forkRepo, ({ repo, owner, wait, ...fields }, caller) => {
      const forkOf = catalog.requireRepo(repo);
      const ownerId = users.requirePerson(owner ?? signedIn(caller).id, 'owner').id;
      const isPrivate = fields.private ?? (isOpenToAll(forkOf) ? undefined : true);
      const fork = { ...fields, type: forkOf.type, private: isPrivate, ownerId, forkOf };
      return clones.start(caller, fork, { source: { repoId: forkOf.id }, wait });
    }),

    bind(listForks, async ({ repo, ...paging }, caller) => {
      const { items, next } = catalog.repos.page({
        ...paging,
        index: 'forkOf',
        prefixes: [[catalog.requireRepo(repo).id]],
        where: (fork) => isLive(fork) && access.levelOn(fork, caller) !== 'none',
      });
      return { items: await Promise.all(items.map((fork) => describeRepo(core, fork, caller))), next };
    }),
  ];
}
