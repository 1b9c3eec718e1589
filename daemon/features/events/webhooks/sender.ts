import { AppError } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { retryAt } from '../../../base/background/back-off.ts';
import { type Queue, Scheduler, type Task } from '../../../base/background/scheduler.ts';
import type { Outbound } from '../../../base/outbound/outbound.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import { type Store, THE_SERVER } from '../../../base/store/store.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import { type Attempt, post } from './post.ts';
import { aboutEvent, aboutWebhook, type DeliveryRecord, type WebhookRecords } from './records.ts';
import { formatOf, type Formats, type Sending } from './format.ts';

const MOST_AT_ONCE = 32;
const LONGEST_DELAY_MS = 6 * 3600_000;

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  instanceKey: InstanceKey;
  formats: Formats;
}

/** Sends deliveries, one at a time for each webhook, so that a slow receiver holds up only itself. */
export class WebhookSender {
  readonly #parts: Parts;
  readonly #records: WebhookRecords;
  readonly #outbound: Outbound;
  readonly #scheduler: Scheduler;
  /** By webhook, when its next delivery is due. It spares a look at every webhook for each delivery. */
  readonly #dueTimes = new Map<number, number>();

  constructor(parts: Parts, records: WebhookRecords, outbound: Outbound) {
    this.#parts = parts;
    this.#records = records;
    this.#outbound = outbound;
    const queue: Queue = {
      name: 'sending webhooks',
      width: MOST_AT_ONCE,
      next: (isRunning) => this.#next(isRunning),
    };
    this.#scheduler = new Scheduler(queue, parts.log);
  }

  start(): void {
    this.#dueTimes.clear();
    for (const { id } of this.#records.hooks.all()) this.wake(id);
    this.#scheduler.start();
  }

  /** A try that this cuts off is not counted, and is made again at the next start. */
  async stop(): Promise<void> {
    await Promise.all([this.#scheduler.stop(), this.#outbound.close()]);
  }

  /** Looks for the webhook's next delivery. */
  wake(webhookId: number): void {
    const delivery = this.#nextDelivery(webhookId);
    if (delivery) this.#dueTimes.set(webhookId, delivery.nextAttemptAt!);
    else this.#dueTimes.delete(webhookId);
    this.#scheduler.wake();
  }

  /** Undefined if there is nothing left to tell. */
  async bodyFor(sending: Sending): Promise<string | undefined> {
    const payload = await formatOf(this.#parts.formats, sending.hook).write(sending);
    return payload && JSON.stringify(payload);
  }

  /** One try, ahead of whatever waits, as a delivery of its own. */
  async sendNow(sending: Sending, body: string): Promise<DeliveryRecord> {
    const { store } = this.#parts;
    const { hook, event, part } = sending;
    const lastAttempt = await post(this.#parts, this.#outbound, sending, body);
    return store.commit(THE_SERVER, (transaction) => {
      if (!this.#records.hooks.get(hook.id))
        throw new AppError('not_found', 'the webhook was deleted meanwhile');
      const delivery = this.#records.deliveries.insert(transaction, {
        webhookId: hook.id,
        part,
        body,
        ...aboutEvent(event),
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

  #nextDelivery(webhookId: number): DeliveryRecord | undefined {
    const { hooks, deliveries } = this.#records;
    return hooks.get(webhookId)?.active ? deliveries.find('pending', webhookId) : undefined;
  }

  #next(isRunning: (webhookId: number) => boolean): Task | undefined {
    let [key, dueAt] = [0, Infinity];
    for (const [webhookId, time] of this.#dueTimes)
      if (time < dueAt && !isRunning(webhookId)) [key, dueAt] = [webhookId, time];
    if (dueAt === Infinity) return undefined;
    return { key, dueAt, run: (signal) => this.#attempt(key, signal).then(() => this.wake(key)) };
  }

  async #attempt(webhookId: number, signal: AbortSignal): Promise<void> {
    const { store } = this.#parts;
    const due = this.#nextDelivery(webhookId);
    if (!due) return;
    const { id, attempts, part = 0 } = due;
    const [hook, event] = [this.#records.hooks.get(webhookId)!, this.#records.eventOf(due)];
    let { body } = due;
    let attempt: Attempt | undefined;
    try {
      body ??= event && (await this.bodyFor({ hook, event, part }));
    } catch (cause) {
      if (signal.aborted) return;
      const error = `the payload could not be written: ${explainError(cause, this.#parts.log).message}`;
      attempt = { at: Date.now(), durationMs: 0, status: null, response: '', error };
    }
    attempt ??=
      event && body !== undefined
        ? await post(this.#parts, this.#outbound, { hook, event, part }, body)
        : undefined;
    if (!attempt)
      return store.commit(THE_SERVER, (transaction) => this.#records.deliveries.remove(transaction, id));
    if (signal.aborted && attempt.status === null) return;
    await store.commit(THE_SERVER, (transaction) => {
      const delivery = this.#records.deliveries.update(transaction, id, {
        ...this.#outcome(attempts + 1, attempt),
        body,
      });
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
    const backOff = { firstMs: webhook_retry_delay, factor: 3, longestMs: LONGEST_DELAY_MS };
    return { attempts, lastAttempt, nextAttemptAt: retryAt(attempts, backOff) };
  }
}
