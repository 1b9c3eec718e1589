import type { JournalEntry } from '../../../../schemas/events/index.ts';
import type { Page, ParamsOf } from '../../../../schemas/method.ts';
import { listJournal, listRepoJournal } from '../../../../schemas/methods/journal.ts';
import { cursorAt } from '../../../base/store/collection.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { bind, type Binding } from '../../feature.ts';
import { parseFilter } from './filter.ts';
import { MOST_STEPS, race, scan, walk } from './walk.ts';

type Filters = ParamsOf<typeof listJournal> & { limit: number };

/** That of a push lists up to a thousand refs. */
const sizeOf = ({ data }: JournalEntry): number => JSON.stringify(data).length;

interface Parts {
  store: Store;
  users: Users;
  access: Access;
  catalog: Catalog;
}

export function journalMethods({ store: { events }, users, catalog, access }: Parts): Binding[] {
  /** Ids rise with time, so a binary search finds where a time falls. Expired events leave gaps. */
  function firstIdAfter(time: number): number {
    let [low, high] = [1, events.lastId + 1];
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      const [next] = events.page({ after: cursorAt([middle - 1]), limit: 1 }).items;
      if (!next || next.time > time) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  function list(
    { repo, user, types, filter, since = 0, until, limit, after }: Filters,
    caller: Caller,
  ): Promise<Page<JournalEntry>> {
    // An id is not looked up, since the journal also has entries of deleted repositories and users.
    const repoId = typeof repo === 'string' ? catalog.requireRepo(repo).id : repo;
    const userId = typeof user === 'string' ? users.require(user).id : user;
    const passes = parseFilter(filter ?? '', (id) => catalog.repos.get(id)?.name);
    const narrowest =
      (repoId !== undefined && { index: 'subject' as const, prefixes: [['repo', repoId]] }) ||
      (userId !== undefined && { index: 'actor' as const, prefixes: [[userId]] }) ||
      (types && { index: 'type' as const, prefixes: types.map((type) => [type]) });
    const start = after ?? (until === undefined ? undefined : cursorAt([firstIdAfter(until)]));

    function* visible(): Generator<JournalEntry> {
      for (const entry of walk(
        (paging) => events.page({ ...narrowest, ...paging, descending: true }),
        start,
      )) {
        if (entry.time < since) return;
        const seen = access.view(caller, entry);
        if (seen) yield seen;
      }
    }
    const isWanted = (entry: JournalEntry): boolean =>
      (userId === undefined || entry.actor?.id === userId) &&
      (types?.includes(entry.type) ?? true) &&
      passes(entry);
    return race(scan(visible(), isWanted, limit, filter ? MOST_STEPS : Infinity, sizeOf));
  }

  return [bind(listJournal, list), bind(listRepoJournal, list)];
}
