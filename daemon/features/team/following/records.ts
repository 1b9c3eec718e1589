import type { Collection, Indexes, Writes } from '../../../base/store/collection.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';

export interface UserFollowRecord {
  id: number;
  followerId: number;
  followedId: number;
}

const indexes = {
  follower: ({ followerId, followedId }) => [[followerId, followedId]],
  followed: ({ followedId }) => [[followedId]],
} satisfies Indexes<UserFollowRecord>;

/**
 * Who follows what. A repository's followers are in its own record, as `followerIds`, oldest first. The
 * public journal is what the user `default` follows. Permissions and events are the caller's business.
 */
export class Follows {
  readonly users: Collection<UserFollowRecord, keyof typeof indexes>;
  readonly #repos: Catalog['repos'];

  constructor(store: Store, catalog: Catalog) {
    this.users = store.collection<UserFollowRecord, keyof typeof indexes>('userFollows', indexes);
    this.#repos = catalog.repos;
  }

  /** Returns whether anything changed. */
  setRepo(writes: Writes, followerId: number, repoId: number, following: boolean): boolean {
    const before = this.#repos.get(repoId)?.followerIds;
    if (!before || before.includes(followerId) === following) return false;
    const followerIds = following ? [...before, followerId] : before.filter((id) => id !== followerId);
    this.#repos.update(writes, repoId, { followerIds });
    return true;
  }

  /** Returns whether anything changed. */
  setUser(writes: Writes, followerId: number, followedId: number, following: boolean): boolean {
    const record = this.users.find('follower', followerId, followedId);
    if ((record !== undefined) === following) return false;
    if (record) this.users.remove(writes, record.id);
    else this.users.insert(writes, { followerId, followedId });
    return true;
  }

  forgetUser(writes: Writes, userId: number): void {
    for (const index of ['follower', 'followed'] as const)
      for (const { id } of this.users.filter(index, userId)) this.users.remove(writes, id);
  }
}
