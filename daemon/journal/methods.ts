import type { JournalEntry } from '../../schemas/events.ts';
import type { Page, ParamsOf } from '../../schemas/method.ts';
import { listJournal, listRepoJournal } from '../../schemas/methods/journal.ts';
import type { Caller } from '../accounts/authenticator.ts';
import type { Core } from '../core.ts';
import { type Binding, bind } from '../rpc/method-table.ts';
import { cursorAt } from '../store/collection.ts';

type Filters = ParamsOf<typeof listJournal> & { limit: number };

export function journalMethods({ store: { events }, users, catalog, access }: Core): Binding[] {
  /** Ids have no gaps and follow the clock, so a time is found by halving. */
  function firstIdAfter(time: number): number {
    let [low, high] = [1, events.lastId + 1];
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if (events.get(middle)!.time > time) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  function list(
    { repo, user, types, since = 0, until, limit, after }: Filters,
    caller: Caller,
  ): Page<JournalEntry> {
    // An id is taken as it is: the journal outlives what it speaks of.
    const repoId = typeof repo === 'string' ? catalog.requireRepo(repo).id : repo;
    const userId = typeof user === 'string' ? users.require(user).id : user;
    const narrowest =
      (repoId !== undefined && { index: 'subject' as const, prefixes: [['repo', repoId]] }) ||
      (userId !== undefined && { index: 'actor' as const, prefixes: [[userId]] }) ||
      (types && { index: 'type' as const, prefixes: types.map((type) => [type]) });
    const { items, next } = events.page({
      ...narrowest,
      limit,
      after: after ?? (until === undefined ? undefined : cursorAt([firstIdAfter(until)])),
      descending: true,
      // Older entries pass here and are dropped below, which ends the walk at `since`.
      where: ({ time, actor, type }) =>
        time < since || ((userId === undefined || actor?.id === userId) && (types?.includes(type) ?? true)),
    });
    const recent = items.filter(({ time }) => time >= since);
    return {
      items: recent.flatMap((entry) => access.view(caller, entry) ?? []),
      next: recent.length === items.length ? next : null,
    };
  }

  return [bind(listJournal, list), bind(listRepoJournal, list)];
}
