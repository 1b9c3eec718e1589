import { listLocks, lockRepo, unlockRepo } from '../../schemas/methods/locks.ts';
import { signedIn } from '../access/access.ts';
import type { Core } from '../core.ts';
import { describeRepo } from '../repos/describe.ts';
import { isLive } from '../repos/records.ts';
import { bind, type Binding } from '../rpc/method-table.ts';
import type { Locks } from './locks.ts';

export function lockMethods(core: Core, locks: Locks): Binding[] {
  const { store, catalog, users, access } = core;
  return [
    bind(lockRepo, async ({ repo: ref, user, force }, caller) => {
      const locked = await store.commit(caller, (transaction) => {
        const repo = catalog.requireRepo(ref);
        const holder = users.requirePerson(user ?? signedIn(caller).id);
        if (repo.lock?.userId === holder.id) return repo;
        const obstacle = locks.obstacle(repo, caller);
        if (obstacle && !force) throw obstacle;
        return locks.take(transaction, locks.release(transaction, repo, 'manual'), holder, 'manual');
      });
      return describeRepo(core, locked, caller);
    }),

    bind(unlockRepo, async ({ repo: ref, force }, caller) => {
      const freed = await store.commit(caller, (transaction) => {
        const repo = catalog.requireRepo(ref);
        const obstacle = locks.obstacle(repo, caller);
        if (obstacle && !force) throw obstacle;
        return locks.release(transaction, repo, 'manual');
      });
      return describeRepo(core, freed, caller);
    }),

    bind(listLocks, async ({ user, ...paging }, caller) => {
      const { items, next } = catalog.repos.page({
        ...paging,
        index: 'locked',
        prefixes: [user === undefined ? [] : [users.require(user).id]],
        where: (repo) => isLive(repo) && access.levelOn(repo, caller) !== 'none',
      });
      return { items: await Promise.all(items.map((repo) => describeRepo(core, repo, caller))), next };
    }),
  ];
}
