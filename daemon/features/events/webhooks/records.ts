import {
  type EventData,
  type JournalEntry,
  readEventTypes,
  type Subject,
} from '../../../../schemas/events/index.ts';
import type { Delivery, Webhook, WebhookFormat } from '../../../../schemas/methods/webhooks.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { SealedUrl } from '../../../base/outbound/sealed-urls.ts';
import type { Collection, Indexes } from '../../../base/store/collection.ts';
import { SERVER_SUBJECT, type Store, type Transaction } from '../../../base/store/store.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { repoSubject } from '../../../model/repos/records.ts';

/** The `repoId` of a site-wide webhook. */
export const SITE = 0;

export interface WebhookRecord
  extends SealedUrl, Omit<Webhook, 'hasCredentials' | 'hasSecret' | 'lastDelivery' | 'format'> {
  repoId: number;
  /** `faliro` if absent. */
  format?: WebhookFormat;
  /** Encrypted with the instance key. */
  secret: string | null;
  /** Who last said where it posts. */
  setUpById?: number | undefined;
}

export interface DeliveryRecord extends Delivery {
  webhookId: number;
  /** A copy of the event of a read, since the journal's own may count repeats later, or expire. */
  event?: JournalEntry;
  /** See `Sending`. 0 if absent. */
  part?: number;
  /** From its first try on. It tells of things that change, and each try must say the same. */
  body?: string | undefined;
}

const hookIndexes = { repo: ({ repoId }) => [[repoId]] } satisfies Indexes<WebhookRecord>;

const deliveryIndexes = {
  webhook: ({ webhookId }) => [[webhookId]],
  pending: ({ webhookId, nextAttemptAt }) => (nextAttemptAt === null ? [] : [[webhookId, nextAttemptAt]]),
  finished: ({ webhookId, nextAttemptAt }) => (nextAttemptAt === null ? [[webhookId]] : []),
} satisfies Indexes<DeliveryRecord>;

export const aboutWebhook = ({ id, url }: WebhookRecord): EventData<'webhook.created'> => ({
  webhookId: id,
  host: new URL(url).host,
});

export const aboutEvent = (event: JournalEntry): Pick<DeliveryRecord, 'eventId' | 'eventType' | 'event'> => ({
  eventId: event.id,
  eventType: event.type,
  ...(readEventTypes.some((type) => type === event.type) && { event }),
});

interface Parts {
  settings: Settings;
  store: Store;
  catalog: Catalog;
}

export class WebhookRecords {
  readonly hooks: Collection<WebhookRecord, keyof typeof hookIndexes>;
  readonly deliveries: Collection<DeliveryRecord, keyof typeof deliveryIndexes>;
  readonly #parts: Parts;

  constructor(parts: Parts) {
    const { store, catalog } = parts;
    this.#parts = parts;
    this.hooks = store.collection<WebhookRecord, keyof typeof hookIndexes>('webhooks', hookIndexes);
    this.deliveries = store.collection<DeliveryRecord, keyof typeof deliveryIndexes>(
      'webhookDeliveries',
      deliveryIndexes,
    );
    catalog.onRemoveRepo((transaction, repoId) => {
      for (const { id } of this.hooks.filter('repo', repoId)) this.remove(transaction, id);
    });
  }

  subjectOf({ repoId }: WebhookRecord): Subject {
    return repoId === SITE ? SERVER_SUBJECT : repoSubject(this.#parts.catalog.repos.get(repoId)!);
  }

  /** Undefined only for a delivery of version 0.2 whose event has expired. */
  eventOf({ event, eventId }: DeliveryRecord): JournalEntry | undefined {
    return event ?? this.#parts.store.events.get(eventId);
  }

  remove(transaction: Transaction, webhookId: number): void {
    for (const { id } of this.deliveries.filter('webhook', webhookId))
      this.deliveries.remove(transaction, id);
    this.hooks.remove(transaction, webhookId);
  }

  /** Drops the oldest finished deliveries beyond `webhook_log_size`. Those that wait are never dropped. */
  trimLog(transaction: Transaction, webhookId: number): void {
    const limit = this.deliveries.count('finished', webhookId) - this.#parts.settings.webhook_log_size;
    if (limit <= 0) return;
    for (const { id } of this.deliveries.page({ index: 'finished', prefixes: [[webhookId]], limit }).items)
      this.deliveries.remove(transaction, id);
  }
}
