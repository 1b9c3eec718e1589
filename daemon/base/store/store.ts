import { EventEmitter } from 'node:events';
import { constants } from 'node:os';
import { type Database, type Key, open, type RootDatabase } from 'lmdb';
import { AppError } from '../../../schemas/errors.ts';
import type { EventData, EventType, JournalEntry, Subject } from '../../../schemas/events/index.ts';
import { Collection, type CollectionOptions, type Indexes, type Writes } from './collection.ts';
import { ReadCache } from './read-cache.ts';
import type { Aside, Role } from './role.ts';
import { DIRECT, keyOf, type RawWrite, Tables } from './tables.ts';

/** Who makes a change, and from where. */
export interface Origin {
  user: { id: number; username: string } | undefined;
  address: string | undefined;
}

export const THE_SERVER: Origin = { user: undefined, address: undefined };
export const SERVER_SUBJECT: Subject = { kind: 'server', id: 0, name: '' };

/** The table of single values. */
export const VALUES = 'values';

export interface Transaction extends Writes {
  record<Type extends EventType>(type: Type, subject: Subject, data: EventData<Type>): void;
  /** `effect` runs once the change is on disk, and never if it is undone. It must not throw. */
  afterwards(effect: () => void): void;
}

export interface StoredValue<Value> {
  get(): Value | undefined;
  set(writes: Writes, value: Value): void;
  /** For what is derived from it: `listener` runs when a cluster's log has changed it. */
  onReplayed(listener: () => void): void;
}

const eventIndexes = {
  subject: ({ subject }) => [[subject.kind, subject.id]],
  actor: ({ actor }) => (actor ? [[actor.id]] : []),
  type: ({ type }) => [[type]],
} satisfies Indexes<JournalEntry>;

/** lmdb gives the cause of a failed commit as a second promise. */
async function throwCause(error: unknown): Promise<never> {
  const { commitError } = (error ?? {}) as { commitError?: Promise<never> };
  const cause: unknown = await commitError?.catch((reason: unknown) => reason);
  const { code } = (cause ?? {}) as { code?: number };
  if (code === constants.errno.ENOSPC || code === constants.errno.EDQUOT)
    throw new AppError('disk_full', 'disk full on the server');
  throw cause ?? error;
}

/** The metadata: collections of records and the event log, in one LMDB environment. */
export class Store {
  readonly events: Collection<JournalEntry, keyof typeof eventIndexes>;
  readonly tables: Tables;
  /** Set in a cluster, whose log then takes every commit. */
  role: Role | undefined;
  readonly #root: RootDatabase;
  readonly #values: Database<unknown, string>;
  readonly #auditors = new Map<string, () => Iterable<string | undefined>>();
  /** By name, since a collection or a value may be opened more than once. */
  readonly #caches = new Map<string, ReadCache>();
  /** Each feature listens once, which is more than Node takes for a leak. */
  readonly #announcer = new EventEmitter<{ event: [JournalEntry] }>().setMaxListeners(0);
  readonly #asides = new Map<string, (input: never) => Promise<void>>();
  readonly #replayListeners: [ReadCache, () => void][] = [];
  #isSoleWriter = false;

  /** `readOnly` is for another process than the owner's. */
  constructor(folder: string, { readOnly = false } = {}) {
    // Without overlapping sync a commit is on disk before any reader sees it, so nobody can act on a
    // change that a power cut would take back. The types lack `permissionsMode`.
    const options = {
      path: folder,
      readOnly,
      noSubdir: false,
      maxDbs: 256,
      overlappingSync: false,
      // Its batches have a promise that nobody holds, so a failed commit would end the process.
      eventTurnBatching: false,
      permissionsMode: 0o600,
    };
    this.#root = open(options);
    this.tables = new Tables(this.#root);
    this.#values = this.tables.open(VALUES);
    this.events = this.collection<JournalEntry, keyof typeof eventIndexes>('events', eventIndexes);
  }

  collection<Item extends { id: number }, Index extends string = never>(
    name: string,
    indexes: Indexes<Item, Index>,
    options: CollectionOptions = {},
  ): Collection<Item, Index> {
    const records = this.tables.open<Item, number>(name);
    const entries = this.tables.open<null, Key[]>(`${name}.indexes`);
    const lastId = this.value<number>(`${name}.lastId`);
    const collection = new Collection(records, entries, indexes, lastId, this.#cacheOf(name), options);
    this.#auditors.set(name, () => collection.audit());
    return collection;
  }

  /** A single named value. It is read as a shared, frozen object. */
  value<Value>(name: string): StoredValue<Value> {
    const cache = this.#cacheOf(`values ${name}`);
    return {
      get: () => cache.read(name, () => this.#values.get(name) as Value | undefined),
      set: (writes, value) => {
        writes.outdate(cache);
        writes.put(this.#values, name, value);
      },
      onReplayed: (listener) => void this.#replayListeners.push([cache, listener]),
    };
  }

  /**
   * The only way to write. Stores a change with its events and resolves once they are on disk; a throw
   * undoes all of it. `change` must not be async: other writers would join its transaction.
   */
  async commit<Result>(origin: Origin, change: (transaction: Transaction) => Result): Promise<Result> {
    const recorded: JournalEntry[] = [];
    const effects: (() => void)[] = [];
    const outdated = new Set<ReadCache>();
    const actor = origin.user ? { id: origin.user.id, username: origin.user.username } : null;
    let writer = DIRECT;
    const transaction: Transaction = {
      put: (database, key, value) => writer.put(database, key, value),
      remove: (database, key) => writer.remove(database, key),
      outdate: (cache) => {
        if (!outdated.has(cache)) cache.beginWrite();
        outdated.add(cache);
      },
      record: (type, subject, data) => {
        const entry = { time: Date.now(), type, actor, address: origin.address ?? null, subject, data };
        recorded.push(this.events.insert(transaction, entry));
      },
      afterwards: (effect) => void effects.push(effect),
    };
    const run = (through = DIRECT): Result => {
      writer = through;
      return change(transaction);
    };
    // Unlike `transaction`, a child transaction rolls back on a throw.
    const result = await (this.role ? this.role.commit(run) : this.#root.childTransaction(() => run()))
      .finally(() => outdated.forEach((cache) => cache.endWrite()))
      .catch(throwCause);
    for (const event of recorded) this.#announcer.emit('event', event);
    for (const effect of effects) effect();
    return result;
  }

  /** False on a cluster's follower. */
  get isLeader(): boolean {
    return this.role?.isLeader ?? true;
  }

  /** Call before what only a cluster's leader may do or know. A commit needs no such call. */
  requireLeader(): void {
    this.role?.requireLeader();
  }

  /** For a write that a read causes, and does not wait for. A cluster's followers send theirs to the leader. */
  defineAside<Input>(name: string, commit: (input: Input) => Promise<void>): (input: Input) => void {
    this.#asides.set(name, commit);
    return (input) => (this.role ? this.role.sendAside([name, input]) : void commit(input));
  }

  /** Passes over one that only another version knows. */
  async commitAside([name, input]: Aside): Promise<void> {
    await this.#asides.get(name)?.(input as never);
  }

  /** Stores writes from a cluster's log. */
  async replay(writes: RawWrite[]): Promise<void> {
    const cacheName = (write: RawWrite): string =>
      write[0] === VALUES ? `values ${String(keyOf(write))}` : write[0].replace(/\.indexes$/, '');
    const caches = [...new Set(writes.map(cacheName))].flatMap((name) => this.#caches.get(name) ?? []);
    await this.#outdating(caches, () => this.tables.apply(writes).catch(throwCause));
  }

  /** Puts a cluster's snapshot in the place of all that it holds. */
  replaceAll(batches: Iterable<RawWrite[]>): Promise<void> {
    return this.#outdating([...this.#caches.values()], () => this.tables.replace(batches));
  }

  /** Tells the listeners of the events after this one, which another node has recorded. */
  announceAfter(eventId: number): void {
    for (let id = eventId + 1; id <= this.events.lastId; id++) {
      const event = this.events.get(id);
      if (event) this.#announcer.emit('event', event);
    }
  }

  /** Call once no other process can write. Reads are cached from then on. */
  becomeSoleWriter(): void {
    this.#isSoleWriter = true;
  }

  /** `listener` hears of each event once it is on disk, and must not throw. */
  onEvent(listener: (event: JournalEntry) => void): void {
    this.#announcer.on('event', listener);
  }

  /** Walks every collection, and yields what is wrong. After `undefined` the caller may let other work in. */
  *audit(): Generator<string | undefined> {
    for (const [name, audit] of this.#auditors)
      for (const fault of audit()) yield fault && `${name}: ${fault}`;
  }

  /** Writes a consistent copy into an empty folder, while changes go on. */
  copyTo(folder: string): Promise<void> {
    return this.#root.backup(folder, true);
  }

  /** Lets reads see what another process has written. */
  refresh(): void {
    this.#root.resetReadTxn();
  }

  close(): Promise<void> {
    return this.#root.close();
  }

  async #outdating(caches: ReadCache[], write: () => void | Promise<void>): Promise<void> {
    for (const cache of caches) cache.beginWrite();
    try {
      await write();
    } finally {
      for (const cache of caches) cache.endWrite();
    }
    for (const [cache, listener] of this.#replayListeners) if (caches.includes(cache)) listener();
  }

  #cacheOf(name: string): ReadCache {
    const cache = this.#caches.get(name) ?? new ReadCache(() => this.#isSoleWriter);
    this.#caches.set(name, cache);
    return cache;
  }
}
