import type { JournalEntry } from '../../schemas/events.ts';
import type { Core } from '../core.ts';
import { type StoredValue, THE_SERVER, type Transaction } from '../store/store.ts';
import { explainError } from '../system/log.ts';
import type { Courier } from './courier.ts';
import { selects } from './filter.ts';
import { SITE, type WebhookRecord, type WebhookRecords } from './records.ts';

/** Events that no webhook wants cost no write until this many have passed. */
const LONGEST_LAG = 1000;

/** Turns the event log into deliveries. The cursor moves in the transaction that stores them. */
export class Feed {
  readonly #core: Core;
  readonly #records: WebhookRecords;
  readonly #courier: Courier;
  /** The id of the last event that was dealt with. */
  readonly #cursor: StoredValue<number>;
  #isDue = false;

  constructor(core: Core, records: WebhookRecords, courier: Courier) {
    this.#core = core;
    this.#records = records;
    this.#courier = courier;
    this.#cursor = core.store.value('webhookCursor');
    core.store.onEvent((event) => {
      const lag = event.id - (this.#cursor.get() ?? 0);
      if (lag > LONGEST_LAG || (lag > 0 && this.#takersOf(event).length > 0)) this.catchUpSoon();
    });
  }

  catchUpSoon(): void {
    if (this.#isDue) return;
    this.#isDue = true;
    this.#core.store
      .commit(THE_SERVER, (transaction) => {
        this.#isDue = false;
        this.catchUp(transaction);
      })
      .catch((error: unknown) => {
        this.#isDue = false;
        explainError(error, this.#core.log);
      });
  }

  /** Call before a webhook is added or changed, so that each event meets the webhooks of its own time. */
  catchUp(transaction: Transaction): void {
    const { events } = this.#core.store;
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
