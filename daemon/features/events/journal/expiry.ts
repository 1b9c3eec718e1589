import { readEventTypes } from '../../../../schemas/events/index.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { Scheduler, type Task } from '../../../base/background/scheduler.ts';
import { type Store, THE_SERVER, type Transaction } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { ReadLog } from '../../../model/repos/read-log.ts';
import type { Feature } from '../../feature.ts';

const REMOVED_AT_ONCE = 200;

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  reads: ReadLog;
}

/** Removes the events of reads once they are old. `catchUp` hands them to whoever has not seen them yet. */
export function openReadExpiry(
  { settings, log, store, reads }: Parts,
  catchUp: (transaction: Transaction) => void,
): Feature {
  const lifetime = settings.read_event_lifetime;
  if (lifetime === 0) return { methods: [] };

  const prefixes = readEventTypes.map((type) => [type]);
  const oldest = (limit: number): { id: number; time: number }[] =>
    settings.expire_earlier_read_events
      ? store.events.page({ index: 'type', prefixes, limit }).items
      : reads.oldest(limit);

  const run = (): Promise<void> =>
    store.commit(THE_SERVER, (transaction) => {
      catchUp(transaction);
      for (const { id, time } of oldest(REMOVED_AT_ONCE))
        if (time + lifetime <= Date.now()) reads.remove(transaction, id);
    });

  /** With nothing stored, nothing can expire before a whole lifetime has passed. */
  const next = (): Task => ({ dueAt: (oldest(1)[0]?.time ?? Date.now()) + lifetime, run });
  const scheduler = new Scheduler({ name: 'expiring the events of reads', next }, log);
  return { methods: [], background: scheduler };
}
