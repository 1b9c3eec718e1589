import type { Repo } from '../../../schemas/methods/repos.ts';
import type { Access } from '../../model/access/access.ts';
import type { Caller } from '../../model/accounts/caller.ts';
import type { Users } from '../../model/accounts/users.ts';
import type { Catalog } from '../../model/repos/catalog.ts';
import type { RepoRecord } from '../../model/repos/records.ts';
import type { Tips } from './tips.ts';

interface Parts {
  users: Users;
  access: Access;
  catalog: Catalog;
  tips: Tips;
}

/** A repository as this caller sees it. */
export async function describeRepo(
  { users, catalog, access, tips }: Parts,
  repo: RepoRecord,
  caller: Caller,
  options?: { isListed: boolean },
): Promise<Repo> {
  const origin = repo.forkOfId === null ? undefined : catalog.findRepo(repo.forkOfId);
  return {
    ...repo,
    owner: users.nameOf(repo.ownerId),
    level: access.levelOn(repo, caller),
    lock: repo.lock && { username: users.nameOf(repo.lock.userId), since: repo.lock.since },
    forkOf: origin && access.levelOn(origin, caller) !== 'none' ? origin.name : null,
    tip: await tips.of(repo, options),
  };
}

export const describeRepos = (parts: Parts, repos: RepoRecord[], caller: Caller): Promise<Repo[]> =>
  Promise.all(repos.map((repo) => describeRepo(parts, repo, caller, { isListed: true })));
