import type { EventType, JournalEntry } from '../../../../schemas/events/index.ts';
import type { WebhookRecord } from './records.ts';
import type { WebhookFormat } from '../../../../schemas/methods/webhooks.ts';

/** One request of a webhook. An event may take several, which `part` counts from 0. */
export interface Sending {
  hook: WebhookRecord;
  event: JournalEntry;
  part: number;
}

/** How events are put into requests. */
export interface Format {
  defaultEvents: string[];
  /** The only events that it has words for. All, if absent. */
  types?: EventType[];
  /** How many requests an event takes, given which types the webhook has chosen. Must be cheap. */
  countParts(event: JournalEntry, isChosen: (type: string) => boolean): number;
  /** The JSON of the body. Undefined if what the event is about no longer exists. */
  write(sending: Sending): Promise<object | undefined>;
  /** Beside Faliro's own. `sign` gives the body's HMAC as a header has it, if there is a secret. */
  headers?(
    sending: Sending,
    sign: (algorithm: string) => string | undefined,
  ): Record<string, string | undefined>;
}

export type Formats = Record<WebhookFormat, Format>;

export const formatOf = (formats: Formats, { format = 'faliro' }: WebhookRecord): Format => formats[format];

/** The same in each try, and when it is sent again. */
export const deliveryName = ({ hook, event, part }: Sending): string =>
  [hook.id, event.id, ...(part > 0 ? [part] : [])].join('-');
