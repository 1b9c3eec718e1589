import { AppError } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Outbound } from '../../../base/outbound/outbound.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import { type Store, THE_SERVER } from '../../../base/store/store.ts';
import { Limiter } from '../../../base/system/limiter.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import { type Attempt, post } from './post.ts';
import { aboutWebhook, type DeliveryRecord, type WebhookRecord, type WebhookRecords } from './records.ts';

const MOST_AT_ONCE = 32;
const LONGEST_DELAY_MS = 6 * 3600_000;

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  instanceKey: InstanceKey;
}

/** Sends deliveries, one at a time for each webhook, so that a slow receiver holds up only itself. */
export class Courier {
  readonly #parts: Parts;
  readonly #records: WebhookRecords;
  readonly #outbound: Outbound;
  readonly #places = new Limiter(MOST_AT_ONCE);
  /** Both by the id of the webhook. */
  readonly #sending = new Map<number, Promise<void>>();
  readonly #timers = new Map<number, NodeJS.Timeout>();
  #isRunning = false;

  constructor(parts: Parts, records: WebhookRecords, outbound: Outbound) {
    this.#parts = parts;
    this.#records = records;
    this.#outbound = outbound;
  }

  start(): void {
    this.#isRunning = true;
    for (const { id } of this.#records.hooks.all()) this.wake(id);
  }

  /** A try that this cuts off is not counted, and is made again at the next start. */
  async stop(): Promise<void> {
    this.#isRunning = false;
    this.#timers.forEach(clearTimeout);
    await this.#outbound.close();
    await Promise.all(this.#sending.values());
  }

  /** Looks for the webhook's next delivery. */
  wake(webhookId: number): void {
    if (!this.#isRunning || this.#sending.has(webhookId)) return;
    clearTimeout(this.#timers.get(webhookId));
    this.#timers.delete(webhookId);
    const delivery = this.#records.deliveries.find('pending', webhookId);
    if (!delivery || !this.#records.hooks.get(webhookId)?.active) return;
    const waitMs = delivery.nextAttemptAt! - Date.now();
    if (waitMs > 0) return this.#wakeIn(webhookId, waitMs);
    const sending = this.#places
      .run(() => this.#attempt(delivery))
      .finally(() => this.#sending.delete(webhookId))
      .then(
        () => this.wake(webhookId),
        (error: unknown) => {
          explainError(error, this.#parts.log);
          this.#wakeIn(webhookId, this.#parts.settings.webhook_retry_delay);
        },
      );
    this.#sending.set(webhookId, sending);
  }

  /** One try, ahead of whatever waits, as a delivery of its own. */
  async sendNow(hook: WebhookRecord, eventId: number): Promise<DeliveryRecord> {
    const { store } = this.#parts;
    const event = store.events.get(eventId)!;
    const lastAttempt = await post(this.#parts, this.#outbound, hook, event);
    return store.commit(THE_SERVER, (transaction) => {
      if (!this.#records.hooks.get(hook.id))
        throw new AppError('not_found', 'the webhook was deleted meanwhile');
      const delivery = this.#records.deliveries.insert(transaction, {
        webhookId: hook.id,
        eventId,
        eventType: event.type,
        state: lastAttempt.error === null ? 'delivered' : 'failed',
        createdAt: lastAttempt.at,
        attempts: 1,
        nextAttemptAt: null,
        lastAttempt,
      });
      this.#records.trimLog(transaction, hook.id);
      return delivery;
    });
  }

  #wakeIn(webhookId: number, ms: number): void {
    this.#timers.set(
      webhookId,
      setTimeout(() => this.wake(webhookId), Math.min(ms, LONGEST_DELAY_MS)).unref(),
    );
  }

  async #attempt({ id, webhookId, eventId, attempts }: DeliveryRecord): Promise<void> {
    const { store } = this.#parts;
    const hook = this.#records.hooks.get(webhookId);
    if (!hook?.active) return;
    const attempt = await post(this.#parts, this.#outbound, hook, store.events.get(eventId)!);
    if (!this.#isRunning && attempt.status === null) return;
    await store.commit(THE_SERVER, (transaction) => {
      const delivery = this.#records.deliveries.update(transaction, id, this.#outcome(attempts + 1, attempt));
      this.#records.trimLog(transaction, webhookId);
      if (delivery?.state !== 'failed') return;
      const data = { ...aboutWebhook(hook), deliveryId: id, message: attempt.error! };
      transaction.record('webhook.gaveUp', this.#records.subjectOf(hook), data);
    });
  }

  #outcome(attempts: number, lastAttempt: Attempt): Partial<DeliveryRecord> {
    const { webhook_attempts, webhook_retry_delay } = this.#parts.settings;
    const ended = { attempts, lastAttempt, nextAttemptAt: null };
    if (lastAttempt.error === null) return { ...ended, state: 'delivered' };
    if (attempts >= webhook_attempts) return { ...ended, state: 'failed' };
    const delay = Math.min(webhook_retry_delay * 3 ** (attempts - 1), LONGEST_DELAY_MS);
    return { attempts, lastAttempt, nextAttemptAt: Date.now() + delay };
  }
}
