import { AppError } from '../../../../schemas/errors.ts';
import * as methods from '../../../../schemas/methods/following.ts';
import type { Ref } from '../../../../schemas/names.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Access } from '../../../model/access/access.ts';
import { type Caller, signedIn } from '../../../model/accounts/caller.ts';
import { DEFAULT_USER_ID, type Users, userSubject } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { isLive, type RepoRecord, repoSubject } from '../../../model/repos/records.ts';
import { race, scan, walk } from '../../events/journal/walk.ts';
import { bind, type Binding } from '../../feature.ts';
import { pageFrom } from '../../reading/browse/offsets.ts';
import { readJournal } from './journal.ts';
import type { Follows } from './records.ts';

interface Parts {
  store: Store;
  users: Users;
  access: Access;
  catalog: Catalog;
}

export function followingMethods(parts: Parts, follows: Follows): Binding[] {
  const { store, catalog, users, access } = parts;
  const named = (id: number): { id: number; username: string } => ({ id, username: users.nameOf(id) });
  const followersOf = (repo: Ref): number[] =>
    catalog.requireRepo(repo).followerIds.filter((id) => id !== DEFAULT_USER_ID);

  function stateOf(repo: Ref, { user }: Caller): methods.Following {
    const followers = followersOf(repo);
    return {
      isFollowing: user !== undefined && followers.includes(user.id),
      followers: followers.length,
      inPublicJournal: catalog.requireRepo(repo).followerIds.includes(DEFAULT_USER_ID),
    };
  }

  const setRepo = (ref: Ref, following: boolean, caller: Caller): Promise<methods.Following> =>
    store.commit(caller, (transaction) => {
      const repo = catalog.requireRepo(ref);
      if (follows.setRepo(transaction, users.require(signedIn(caller).id).id, repo.id, following))
        transaction.record(following ? 'repo.followed' : 'repo.unfollowed', repoSubject(repo), {});
      return stateOf(repo.id, caller);
    });

  const setUser = (ref: Ref, following: boolean, caller: Caller): Promise<Record<string, never>> =>
    store.commit(caller, (transaction) => {
      const [me, { id, username }] = [users.require(signedIn(caller).id), users.requirePerson(ref)];
      if (following && id === me.id)
        throw new AppError('conflict', 'you cannot follow yourself', { field: 'user' });
      if (follows.setUser(transaction, me.id, id, following))
        transaction.record(following ? 'user.followed' : 'user.unfollowed', userSubject(me), { username });
      return {};
    });

  return [
    bind(methods.followRepo, ({ repo }, caller) => setRepo(repo, true, caller)),
    bind(methods.unfollowRepo, ({ repo }, caller) => setRepo(repo, false, caller)),
    bind(methods.followUser, ({ user }, caller) => setUser(user, true, caller)),
    bind(methods.unfollowUser, ({ user }, caller) => setUser(user, false, caller)),
    bind(methods.getFollowing, ({ repo }, caller) => stateOf(repo, caller)),

    bind(methods.listFollowers, ({ repo, ...paging }) => {
      const { items, next } = pageFrom(followersOf(repo), paging);
      return { items: items.map(named), next };
    }),

    bind(methods.setPublicJournal, ({ repo: ref, listed }, caller) =>
      store.commit(caller, (transaction) => {
        const repo = catalog.requireRepo(ref);
        if (follows.setRepo(transaction, DEFAULT_USER_ID, repo.id, listed))
          transaction.record('repo.publicJournalChanged', repoSubject(repo), { listed });
        return stateOf(repo.id, caller);
      }),
    ),

    bind(methods.listFollowedRepos, ({ limit, after }, caller) => {
      const prefixes = [[signedIn(caller).id]];
      const repos = walk((paging) => catalog.repos.page({ ...paging, index: 'follower', prefixes }), after);
      const isWanted = (repo: RepoRecord): boolean => isLive(repo) && access.levelOn(repo, caller) !== 'none';
      return race(scan(repos, isWanted, limit));
    }),

    bind(methods.listFollowedUsers, (paging, caller) => {
      const { items, next } = follows.users.page({
        ...paging,
        index: 'follower',
        prefixes: [[signedIn(caller).id]],
      });
      return { items: items.map(({ followedId }) => named(followedId)), next };
    }),

    bind(methods.listFollowedJournal, (query, caller) =>
      readJournal(parts, follows, signedIn(caller).id, query, caller),
    ),
    bind(methods.listPublicJournal, (query, caller) =>
      readJournal(parts, follows, DEFAULT_USER_ID, query, caller),
    ),
  ];
}
