import { refreshRepo } from '../../../../schemas/methods/repos.ts';
import { refreshRepos } from '../../../../schemas/methods/rescan.ts';
import type { Origin, Store } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Holds } from '../../../model/repos/holds.ts';
import { isLive, type RepoRecord } from '../../../model/repos/records.ts';
import type { DiskChanges } from '../../../vcs/changes/disk-changes.ts';
import type { Turns } from '../../../vcs/changes/turns.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import { describeRepo } from '../../../vcs/repos/describe.ts';
import type { Tips } from '../../../vcs/repos/tips.ts';
import { bind, type Binding } from '../../feature.ts';

interface Parts {
  log: Log;
  store: Store;
  users: Users;
  access: Access;
  catalog: Catalog;
  holds: Holds;
  turns: Turns;
  tips: Tips;
  backends: Backends;
  diskChanges: DiskChanges;
}

export function refreshMethods(parts: Parts): Binding[] {
  const { store, catalog, tips, diskChanges, log } = parts;

  /** Returns whether anything was out of date. */
  async function refresh(
    origin: Origin,
    { id, cachedTip, generation, changedAt }: RepoRecord,
  ): Promise<boolean> {
    const seen = catalog.findRepo(id);
    // One unreadable repository must not keep the others from being refreshed.
    if (seen)
      await diskChanges
        .check(seen)
        .catch((error: unknown) =>
          log.warn({ error, repo: seen.name }, 'cannot read the refs of a repository'),
        );
    if (seen && catalog.replication)
      await parts.holds.whileHeld(seen, 'a refresh', () => parts.turns.logFolder(seen));
    const hasMoved = catalog.findRepo(id)?.generation !== generation;
    // A new generation ends all that was cached of the history.
    const stale = await store.commit(origin, (transaction) => {
      const repo = catalog.findRepo(id);
      return repo && catalog.repos.update(transaction, id, { generation: repo.generation + 1 });
    });
    const tip = stale && (await tips.of(stale));
    const wasKnown = cachedTip.generation === generation;
    if (!tip || (wasKnown ? cachedTip.tip?.id === tip.id : changedAt >= tip.date)) return hasMoved;
    await store.commit(origin, (transaction) => {
      // A push in the meantime has set a later date.
      if (catalog.findRepo(id)?.generation === stale.generation)
        catalog.repos.update(transaction, id, { changedAt: Math.min(tip.date, Date.now()) });
    });
    return true;
  }

  return [
    bind(refreshRepo, async (params, caller) => {
      const repo = catalog.requireRepo(params.repo);
      await refresh(caller, repo);
      return describeRepo(parts, catalog.requireRepo(repo.id), caller);
    }),

    bind(refreshRepos, async ({ repos: named }, caller) => {
      const repos = named?.map((ref) => catalog.requireRepo(ref)) ?? catalog.repos.all().filter(isLive);
      const changed: string[] = [];
      for (const repo of repos) if (await refresh(caller, repo)) changed.push(repo.name);
      return { checked: repos.length, changed };
    }),
  ];
}
