import type { EventData, EventType, JournalEntry } from '../../../../schemas/events/index.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { type Store, type StoredValue, THE_SERVER } from '../../../base/store/store.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import type { Outbox, Posting } from './outbox.ts';

type Writer<Data> = (data: Data, event: JournalEntry) => Posting[] | Promise<Posting[]>;

/** For each type of event, the mail that it causes. */
export type Writers = { [Type in EventType]?: Writer<EventData<Type>> };

/** Events that cause no mail cost no write until this many have passed. */
const LONGEST_LAG = 1000;

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
}

/** Turns the event log into mail. The cursor moves in the transaction that queues it. */
export class Feed {
  readonly #parts: Parts;
  readonly #outbox: Outbox;
  readonly #writers: Partial<Record<string, Writer<unknown>>>;
  /** The id of the last event that was dealt with. There is none while mail is off. */
  readonly #cursor: StoredValue<number | null>;
  readonly #lastIdAtOpening: number;
  #work = Promise.resolve();
  #timer: NodeJS.Timeout | undefined;
  #isRunning = false;

  constructor(parts: Parts, outbox: Outbox, writers: Writers) {
    this.#parts = parts;
    this.#outbox = outbox;
    this.#writers = writers as Record<string, Writer<unknown>>;
    this.#cursor = parts.store.value('mailCursor');
    this.#lastIdAtOpening = parts.store.events.lastId;
    parts.store.onEvent(({ id, type }) => {
      if (this.#isRunning && (type in writers || id - this.#cursor.get()! > LONGEST_LAG)) this.#catchUpIn(0);
    });
  }

  /** What happened before mail was turned on is never mailed. */
  async start(): Promise<void> {
    const { isOn } = this.#outbox;
    const stored = this.#cursor.get() ?? null;
    const wanted = isOn ? (stored ?? this.#lastIdAtOpening) : null;
    if (wanted !== stored)
      await this.#parts.store.commit(THE_SERVER, (transaction) => this.#cursor.set(transaction, wanted));
    this.#isRunning = isOn;
    if (isOn) this.#catchUpIn(0);
  }

  stop(): Promise<void> {
    this.#isRunning = false;
    clearTimeout(this.#timer);
    return this.#work;
  }

  #catchUpIn(ms: number): void {
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      this.#work = this.#work
        .then(() => this.#catchUp())
        .catch((error: unknown) => {
          explainError(error, this.#parts.log);
          this.#catchUpIn(this.#parts.settings.mail_retry_delay);
        });
    }, ms).unref();
  }

  async #catchUp(): Promise<void> {
    if (!this.#isRunning) return;
    const { store } = this.#parts;
    for (let id = this.#cursor.get()! + 1; this.#isRunning && id <= store.events.lastId; id++) {
      const event = store.events.get(id);
      const write = event && this.#writers[event.type];
      if (!write && id - this.#cursor.get()! < LONGEST_LAG) continue;
      const postings = write ? await this.#postingsOf(write, event) : [];
      await store.commit(THE_SERVER, (transaction) => {
        for (const posting of postings) this.#outbox.add(transaction, posting);
        this.#cursor.set(transaction, id);
      });
    }
  }

  /** One event that cannot be written about must not stop all mail. */
  async #postingsOf(write: Writer<unknown>, event: JournalEntry): Promise<Posting[]> {
    try {
      return await write(event.data, event);
    } catch (error) {
      this.#parts.log.error({ error, event: event.id }, 'cannot write the mail about an event');
      return [];
    }
  }
}
