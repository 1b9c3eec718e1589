import type { JournalEntry } from '../../../../schemas/events/index.ts';
import { type Store, type StoredValue, THE_SERVER, type Transaction } from '../../../base/store/store.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import type { Courier } from './courier.ts';
import { selects } from './filter.ts';
import { SITE, type WebhookRecord, type WebhookRecords } from './records.ts';

/** Events that no webhook wants cost no write until this many have passed. */
const LONGEST_LAG = 1000;

interface Parts {
  log: Log;
  store: Store;
}

/** Turns the event log into deliveries. The cursor moves in the transaction that stores them. */
export class Feed {
  readonly #parts: Parts;
  readonly #records: WebhookRecords;
  readonly #courier: Courier;
  /** The id of the last event that was dealt with. */
  readonly #cursor: StoredValue<number>;
  #isDue = false;

  constructor(parts: Parts, records: WebhookRecords, courier: Courier) {
    this.#parts = parts;
    this.#records = records;
    this.#courier = courier;
    this.#cursor = parts.store.value('webhookCursor');
    parts.store.onEvent((event) => {
      const lag = event.id - (this.#cursor.get() ?? 0);
      if (lag > LONGEST_LAG || (lag > 0 && this.#takersOf(event).length > 0)) this.catchUpSoon();
    });
  }

  catchUpSoon(): void {
    if (this.#isDue) return;
    this.#isDue = true;
    this.#parts.store
      .commit(THE_SERVER, (transaction) => {
        this.#isDue = false;
        this.catchUp(transaction);
      })
      .catch((error: unknown) => {
        this.#isDue = false;
        explainError(error, this.#parts.log);
      });
  }

  /** Call before a webhook is added or changed, so that each event meets the webhooks of its own time. */
  catchUp(transaction: Transaction): void {
    const { events } = this.#parts.store;
    const { lastId } = events;
    const takerIds = new Set<number>();
    const now = Date.now();
    for (let id = (this.#cursor.get() ?? lastId) + 1; id <= lastId; id++) {
      const event = events.get(id)!;
      for (const hook of this.#takersOf(event)) {
        takerIds.add(hook.id);
        this.#records.deliveries.insert(transaction, {
          webhookId: hook.id,
          eventId: id,
          eventType: event.type,
          state: 'pending',
          createdAt: now,
          attempts: 0,
          nextAttemptAt: now,
          lastAttempt: null,
        });
      }
    }
    this.#cursor.set(transaction, lastId);
    transaction.afterwards(() => takerIds.forEach((id) => this.#courier.wake(id)));
  }

  #takersOf({ type, subject }: JournalEntry): WebhookRecord[] {
    const scopes = subject.kind === 'repo' ? [SITE, subject.id] : [SITE];
    return scopes
      .flatMap((scope) => this.#records.hooks.filter('repo', scope))
      .filter(({ active, events }) => active && selects(events, type));
  }
}
