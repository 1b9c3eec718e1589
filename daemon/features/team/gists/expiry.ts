import { Scheduler, type Task } from '../../../base/background/scheduler.ts';
import { type Store, THE_SERVER } from '../../../base/store/store.ts';
import { hasExpired } from '../../../base/system/has-expired.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Users } from '../../../model/accounts/users.ts';
import { aboutGist, ownerOf } from './events.ts';
import type { GistRecord, Gists } from './records.ts';

/** Erased in one transaction. */
const BATCH = 20;

interface Parts {
  log: Log;
  store: Store;
  users: Users;
}

/** Erases each gist when it expires. Readers do not rely on it: they check the time themselves. */
export function gistExpiry({ log, store, users }: Parts, gists: Gists): Scheduler {
  const soonest = (limit: number): GistRecord[] => gists.records.page({ index: 'expiry', limit }).items;
  const run = (): Promise<void> =>
    store.commit(THE_SERVER, (transaction) => {
      for (const gist of soonest(BATCH).filter(hasExpired)) {
        gists.remove(transaction, gist);
        transaction.record('gist.expired', ownerOf(users, gist), aboutGist(gist));
      }
    });
  const next = (): Task => ({ dueAt: soonest(1)[0]?.expiresAt ?? Infinity, run });
  const scheduler = new Scheduler({ name: 'erasing expired gists', next }, log);
  store.onEvent(({ type }) => {
    if (type === 'gist.created' || type === 'gist.updated') scheduler.wake();
  });
  return scheduler;
}
