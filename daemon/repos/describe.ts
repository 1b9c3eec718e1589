import type { Repo } from '../../schemas/methods/repos.ts';
import type { Caller } from '../accounts/authenticator.ts';
import type { Core } from '../core.ts';
import type { RepoRecord } from './records.ts';

/** A repository as this caller sees it. */
export async function describeRepo(
  { users, catalog, access, tips }: Core,
  repo: RepoRecord,
  caller: Caller,
): Promise<Repo> {
  const origin = repo.forkOfId === null ? undefined : catalog.findRepo(repo.forkOfId);
  return {
    ...repo,
    owner: users.nameOf(repo.ownerId),
    level: access.levelOn(repo, caller),
    lock: repo.lock && { username: users.nameOf(repo.lock.userId), since: repo.lock.since },
    forkOf: origin && access.levelOn(origin, caller) !== 'none' ? origin.name : null,
    tip: await tips.of(repo),
  };
}
