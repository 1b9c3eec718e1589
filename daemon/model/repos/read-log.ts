import type { EventData, ReadEventType } from '../../../schemas/events/index.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import type { Collection, Indexes } from '../../base/store/collection.ts';
import type { Origin, Store, Transaction } from '../../base/store/store.ts';
import { levelOf, type Log } from '../../base/system/log.ts';
import { type RepoRecord, repoSubject } from './records.ts';

/** Finds the event of a read again, to count a repeat or to expire it. Events from 0.2 or Kallithea have none. */
interface ReadRecord {
  /** The event's. */
  id: number;
  time: number;
  /** The type of the event, the repository, and the user or else the address. */
  key: string;
}

const indexes = { key: ({ key }) => [[key]] } satisfies Indexes<ReadRecord>;

interface Read {
  origin: Origin;
  repo: Pick<RepoRecord, 'id' | 'name'>;
  type: ReadEventType;
  data: EventData<ReadEventType>;
}

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
}

/** Puts pulls and downloads in the journal. Anyone can cause them without end, so they fold and they expire. */
export class ReadLog {
  readonly #parts: Parts;
  readonly #records: Collection<ReadRecord, keyof typeof indexes>;
  readonly #recordAside: (read: Read) => void;

  constructor(parts: Parts) {
    this.#parts = parts;
    const { store, log } = parts;
    this.#records = store.collection('reads', indexes);
    this.#recordAside = store.defineAside('read', ({ origin, repo, type, data }: Read) =>
      store
        .commit(origin, (transaction) => this.record(transaction, origin, repo, type, data))
        .catch((error: unknown) =>
          log[levelOf(error)]({ error, repo: repo.name, type }, 'cannot put a read in the journal'),
        ),
    );
  }

  /** A repeat within `read_event_window` is counted in the earlier entry, and is no event of its own. */
  record<Type extends ReadEventType>(
    transaction: Transaction,
    { user, address }: Origin,
    repo: Read['repo'],
    type: Type,
    data: EventData<Type>,
  ): void {
    const { settings, store } = this.#parts;
    const key = JSON.stringify([type, repo.id, user?.id ?? address ?? null]);
    const now = Date.now();
    const [last] = this.#records.page({ index: 'key', prefixes: [[key]], descending: true, limit: 1 }).items;
    const earlier =
      last && now >= last.time && now - last.time < settings.read_event_window && store.events.get(last.id);
    if (earlier) {
      const count = Number(earlier.data['count'] ?? 1) + 1;
      store.events.put(transaction, { ...earlier, data: { ...earlier.data, count, lastTime: now } });
    } else {
      transaction.record(type, repoSubject(repo), data);
      this.#records.put(transaction, { id: store.events.lastId, time: now, key });
    }
  }

  /** The reader does not wait: a busy or full disk must not keep people from their source. */
  recordAside<Type extends ReadEventType>(
    origin: Origin,
    repo: RepoRecord,
    type: Type,
    data: EventData<Type>,
  ): void {
    const { user, address } = origin;
    this.#recordAside({
      origin: { user: user && { id: user.id, username: user.username }, address },
      repo: { id: repo.id, name: repo.name },
      type,
      data,
    });
  }

  /** The ids and times of the first events that were recorded here. */
  oldest(limit: number): { id: number; time: number }[] {
    return this.#records.page({ limit }).items;
  }

  remove(transaction: Transaction, eventId: number): void {
    this.#records.remove(transaction, eventId);
    this.#parts.store.events.remove(transaction, eventId);
  }
}
