import type { EventData, EventType, JournalEntry } from '../../../../schemas/events/index.ts';
import { EventReader } from '../../../base/background/event-reader.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Outbox, Posting } from './outbox.ts';

type Writer<Data> = (data: Data, event: JournalEntry) => Posting[] | Promise<Posting[]>;

/** For each type of event, the mail that it causes. */
export type Writers = { [Type in EventType]?: Writer<EventData<Type>> };

/** Turns events into queued mail. */
export function mailReader(
  parts: { store: Store; log: Log },
  outbox: Outbox,
  writers: Writers,
): EventReader<Posting[]> {
  return new EventReader(parts, {
    cursor: 'mailCursor',
    wants: ({ type }) => type in writers,
    async prepare(event) {
      try {
        return await (writers as Record<string, Writer<unknown>>)[event.type]!(event.data, event);
      } catch (error) {
        // One event that cannot be written about must not stop all mail.
        parts.log.error({ error, event: event.id }, 'cannot write the mail about an event');
        return [];
      }
    },
    handle(transaction, _event, postings) {
      for (const posting of postings) outbox.add(transaction, posting);
    },
  });
}
