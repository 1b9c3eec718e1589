import type { JournalEntry } from '../../../schemas/events/index.ts';
import { type Store, type StoredValue, THE_SERVER, type Transaction } from '../store/store.ts';
import type { Log } from '../system/log.ts';
import { Scheduler, type Task } from './scheduler.ts';

/** What one reader does with the event log. */
export interface Subscription<Prepared> {
  /** Names the stored value that holds the id of the last event that was dealt with. */
  cursor: string;
  /** Must be cheap. */
  wants(event: JournalEntry): boolean;
  /** Slow work that `handle` needs. It may run twice for one event. Undefined passes the event over. */
  prepare?(event: JournalEntry): Promise<Prepared | undefined>;
  /** The cursor moves in the same transaction, so each event is handled exactly once. */
  handle(transaction: Transaction, event: JournalEntry, prepared: Prepared): void;
}

/** Events that are passed over cost no write until there are this many. */
const LONGEST_LAG = 1000;
const MOST_HANDLED_AT_ONCE = 50;
/** The reply to the request that caused an event goes first. */
const DELAY_MS = 20;

/** Reads the event log in order, and goes on after a restart where it left off. A new one starts at the end. */
export class EventReader<Prepared = void> {
  readonly #store: Store;
  readonly #subscription: Subscription<Prepared>;
  readonly #cursor: StoredValue<number | null>;
  readonly #scheduler: Scheduler;
  /** Ahead of the stored cursor by the events that were passed over. */
  #position: number;

  constructor({ store, log }: { store: Store; log: Log }, subscription: Subscription<Prepared>) {
    this.#store = store;
    this.#subscription = subscription;
    this.#cursor = store.value(subscription.cursor);
    this.#position = this.#cursor.get() ?? store.events.lastId;
    const task = { dueAt: 0, run: () => this.#readSome() };
    const next = (): Task | undefined => (this.#position < store.events.lastId ? task : undefined);
    this.#scheduler = new Scheduler({ name: `reading events from ${subscription.cursor}`, next }, log);
    store.onEvent(({ id }) => {
      if (id === this.#position + 1) task.dueAt = Date.now() + DELAY_MS;
      this.#scheduler.wake();
    });
  }

  async start(): Promise<void> {
    // Another node may have read on meanwhile.
    this.#position = Math.max(this.#position, this.#cursor.get() ?? this.#store.events.lastId);
    if (typeof this.#cursor.get() !== 'number')
      await this.#store.commit(THE_SERVER, (transaction) => this.#handle(transaction, this.#position));
    this.#scheduler.start();
  }

  /** In place of `start`: drops the cursor, so that what happens until the next start is never handled. */
  async switchOff(): Promise<void> {
    if (typeof this.#cursor.get() === 'number')
      await this.#store.commit(THE_SERVER, (transaction) => this.#cursor.set(transaction, null));
  }

  stop(): Promise<void> {
    return this.#scheduler.stop();
  }

  /** Handles all events so far, before a change to what `wants` depends on. Not for a reader that prepares. */
  catchUp(transaction: Transaction): void {
    this.#handle(transaction, this.#store.events.lastId);
  }

  async #readSome(): Promise<void> {
    const subscription = this.#subscription;
    const prepared = new Map<number, Prepared | undefined>();
    const limit = Math.min(this.#store.events.lastId, this.#position + LONGEST_LAG);
    let end = this.#position;
    while (end < limit && prepared.size < MOST_HANDLED_AT_ONCE) {
      const event = this.#store.events.get(++end);
      if (!event || !subscription.wants(event)) continue;
      const result = await subscription.prepare?.(event);
      if (result !== undefined || !subscription.prepare) prepared.set(end, result);
    }
    if (prepared.size > 0 || end - (this.#cursor.get() ?? 0) >= LONGEST_LAG)
      await this.#store.commit(THE_SERVER, (transaction) => this.#handle(transaction, end, prepared));
    this.#position = Math.max(this.#position, end);
  }

  #handle(transaction: Transaction, end: number, prepared?: Map<number, Prepared | undefined>): void {
    const subscription = this.#subscription;
    // `catchUp` may have moved the cursor in a transaction that is not on disk yet.
    const start = Math.max(this.#position, this.#cursor.get() ?? 0);
    for (let id = start + 1; id <= end; id++) {
      const event = this.#store.events.get(id);
      const isWanted = event && (subscription.prepare ? prepared?.has(id) : subscription.wants(event));
      if (isWanted) subscription.handle(transaction, event, prepared?.get(id) as Prepared);
    }
    this.#cursor.set(transaction, Math.max(start, end));
    transaction.afterwards(() => (this.#position = Math.max(this.#position, end)));
  }
}
