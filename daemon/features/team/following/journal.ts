import { type EventData, type JournalEntry, readersEvents } from '../../../../schemas/events/index.ts';
import type { Page, Paging } from '../../../../schemas/method.ts';
import type { Activity } from '../../../../schemas/methods/following.ts';
import type { IndexKey } from '../../../base/store/collection.ts';
import type { Store } from '../../../base/store/store.ts';
import { mapPaced } from '../../../base/system/pace.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import { parseFilter } from '../../events/journal/filter.ts';
import { mergeDescending, race, scan, type Search, toPage, walk } from '../../events/journal/walk.ts';
import { describeActivity, verbs } from './activity.ts';
import type { Follows } from './records.ts';

/** Only what every reader of a repository may know. */
const shownTypes = new Set(Object.keys(verbs).filter((type) => readersEvents.has(type)));

export interface JournalQuery extends Paging {
  filter?: string | undefined;
}

function isShown({ type, subject, data }: JournalEntry): boolean {
  if (subject.kind !== 'repo' || !shownTypes.has(type)) return false;
  if (type !== 'push.finished') return true;
  const { changeCount, refused } = data as EventData<'push.finished'>;
  return changeCount > 0 || refused.length === 0;
}

/** The newest wanted entries of many lists. Once a page is full, a list with only older entries costs one read. */
function* newestOf(
  lists: Iterable<Iterable<JournalEntry>>,
  isWanted: (entry: JournalEntry) => boolean,
  limit: number,
): Search<JournalEntry> {
  const best: JournalEntry[] = [];
  for (const list of lists) {
    yield;
    for (const entry of list) {
      if (entry.id <= (best[limit]?.id ?? 0)) break;
      if (isWanted(entry)) {
        const at = best.findLastIndex(({ id }) => id >= entry.id);
        if (best[at]?.id !== entry.id) best.splice(at + 1, 0, entry);
        best.splice(limit + 1);
      }
      yield;
    }
  }
  return toPage(best, limit);
}

interface Parts {
  store: Store;
  access: Access;
  catalog: Catalog;
}

/**
 * What `followerId` follows, as far as the caller can read it. Two searches race: down the whole log, which is
 * quick for those who follow much, and through each followed repository and user, for those who follow little.
 */
export async function readJournal(
  parts: Parts,
  follows: Follows,
  followerId: number,
  { filter = '', limit, after }: JournalQuery,
  caller: Caller,
): Promise<Page<Activity>> {
  const { store, catalog, access } = parts;
  const readable = new Map<number, RepoRecord | undefined>();
  function readableRepo(id: number): RepoRecord | undefined {
    if (!readable.has(id)) {
      const repo = catalog.repos.get(id);
      readable.set(id, repo && access.levelOn(repo, caller) !== 'none' ? repo : undefined);
    }
    return readable.get(id);
  }

  const userIds = new Set(follows.users.filter('follower', followerId).map(({ followedId }) => followedId));
  const passes = parseFilter(filter, (id) => readableRepo(id)?.name);
  function isWanted(entry: JournalEntry): boolean {
    const repo = isShown(entry) ? readableRepo(entry.subject.id) : undefined;
    if (!repo) return false;
    const isFollowed = repo.followerIds.includes(followerId) || userIds.has(entry.actor?.id ?? 0);
    return isFollowed && passes({ ...entry, address: null });
  }

  const entries = (
    index: 'type' | 'subject' | 'actor',
    ...prefix: IndexKey
  ): Generator<JournalEntry, undefined> =>
    walk((paging) => store.events.page({ ...paging, index, prefixes: [prefix], descending: true }), after);
  function* followed(): Generator<Iterable<JournalEntry>> {
    for (const { id } of walk((paging) =>
      catalog.repos.page({ ...paging, index: 'follower', prefixes: [[followerId]] }),
    ))
      yield readableRepo(id) ? entries('subject', 'repo', id) : [];
    for (const id of userIds) yield entries('actor', id);
  }

  const wholeLog = mergeDescending([...shownTypes].map((type) => entries('type', type)));
  const { items, next } = await race(scan(wholeLog, isWanted, limit), newestOf(followed(), isWanted, limit));
  return { items: await mapPaced(items, (entry) => describeActivity(parts, entry, caller)), next };
}
