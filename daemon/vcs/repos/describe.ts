import type { Repo } from '../../../schemas/methods/repos.ts';
import { leafOf } from '../../../schemas/paths.ts';
import type { Access } from '../../model/access/access.ts';
import type { Caller } from '../../model/accounts/caller.ts';
import type { Users } from '../../model/accounts/users.ts';
import { isClosed } from '../../model/permissions/levels.ts';
import type { Catalog } from '../../model/repos/catalog.ts';
import type { RepoRecord } from '../../model/repos/records.ts';
import type { Backends } from '../contract/backends.ts';
import { showName } from '../contract/refs.ts';
import type { Tips } from './tips.ts';

interface Parts {
  users: Users;
  access: Access;
  catalog: Catalog;
  tips: Tips;
  backends: Backends;
}

/** A repository as this caller sees it. */
export async function describeRepo(
  { users, catalog, access, tips, backends }: Parts,
  repo: RepoRecord,
  caller: Caller,
  options?: { isListed: boolean },
): Promise<Repo> {
  const origin = repo.forkOfId === null ? undefined : catalog.findRepo(repo.forkOfId);
  const backend = backends.find(repo.type);
  // One unreadable repository must not break every list that shows it.
  const branch =
    repo.chosenBranch ?? (await backend?.defaultBranch(catalog.pathOf(repo)).catch(() => undefined));
  const traits = options?.isListed
    ? undefined
    : await backend?.traits(catalog.pathOf(repo)).catch(() => undefined);
  return {
    ...repo,
    ...traits,
    // Version 0.2 kept the former name there through a rename.
    hasDescription: ![repo, ...repo.formerNames].some(({ name }) =>
      [name, leafOf(name)].includes(repo.description),
    ),
    defaultBranch: branch ? showName(branch.name) : null,
    archived: repo.archived ?? false,
    enforceFileLocks: repo.enforceFileLocks ?? false,
    missingLargeFiles: repo.missingLargeFiles ?? 'warn',
    closed: isClosed(repo),
    owner: users.nameOf(repo.ownerId),
    level: access.levelOn(repo, caller),
    lock: repo.lock && { username: users.nameOf(repo.lock.userId), since: repo.lock.since },
    forkOf: origin && access.levelOn(origin, caller) !== 'none' ? origin.name : null,
    tip: await tips.of(repo, options),
  };
}

export const describeRepos = (parts: Parts, repos: RepoRecord[], caller: Caller): Promise<Repo[]> =>
  Promise.all(repos.map((repo) => describeRepo(parts, repo, caller, { isListed: true })));
