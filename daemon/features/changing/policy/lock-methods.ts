import { listLocks, lockRepo, unlockRepo } from '../../../../schemas/methods/locks.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Access } from '../../../model/access/access.ts';
import { personOrCaller } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { isLive } from '../../../model/repos/records.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import { describeRepo, describeRepos } from '../../../vcs/repos/describe.ts';
import type { Tips } from '../../../vcs/repos/tips.ts';
import { bind, type Binding } from '../../feature.ts';
import type { Locks } from './locks.ts';

interface Parts {
  store: Store;
  users: Users;
  access: Access;
  catalog: Catalog;
  tips: Tips;
  backends: Backends;
}

export function lockMethods(parts: Parts, locks: Locks): Binding[] {
  const { store, catalog, users, access } = parts;
  return [
    bind(lockRepo, async ({ repo: ref, user, force }, caller) => {
      const locked = await store.commit(caller, (transaction) => {
        const repo = catalog.requireRepo(ref);
        const holder = personOrCaller(users, user, caller);
        if (repo.lock?.userId === holder.id) return repo;
        const obstacle = locks.obstacle(repo, caller);
        if (obstacle && !force) throw obstacle;
        return locks.take(transaction, locks.release(transaction, repo, 'manual'), holder, 'manual');
      });
      return describeRepo(parts, locked, caller);
    }),

    bind(unlockRepo, async ({ repo: ref, force }, caller) => {
      const freed = await store.commit(caller, (transaction) => {
        const repo = catalog.requireRepo(ref);
        const obstacle = locks.obstacle(repo, caller);
        if (obstacle && !force) throw obstacle;
        return locks.release(transaction, repo, 'manual');
      });
      return describeRepo(parts, freed, caller);
    }),

    bind(listLocks, async ({ user, ...paging }, caller) => {
      const { items, next } = catalog.repos.page({
        ...paging,
        index: 'locked',
        prefixes: [user === undefined ? [] : [users.require(user).id]],
        where: (repo) => isLive(repo) && access.levelOn(repo, caller) !== 'none',
      });
      return { items: await describeRepos(parts, items, caller), next };
    }),
  ];
}
