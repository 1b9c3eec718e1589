import type { JournalEntry } from '../../../../schemas/events/index.ts';
import { EventReader } from '../../../base/background/event-reader.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import { selects } from './filter.ts';
import { aboutEvent, SITE, type WebhookRecords } from './records.ts';
import type { WebhookSender } from './sender.ts';
import { formatOf, type Formats } from './format.ts';

/** Turns events into deliveries. Have it catch up before a webhook changes, so that each meets those of its time. */
export function deliveryReader(
  parts: { store: Store; log: Log; formats: Formats },
  records: WebhookRecords,
  sender: WebhookSender,
): EventReader {
  function takersOf(event: JournalEntry): { id: number; part: number }[] {
    const scopes = event.subject.kind === 'repo' ? [SITE, event.subject.id] : [SITE];
    return scopes
      .flatMap((scope) => records.hooks.filter('repo', scope))
      .filter(({ active }) => active)
      .flatMap((hook) => {
        const length = formatOf(parts.formats, hook).countParts(event, (type) => selects(hook.events, type));
        return Array.from({ length }, (_, part) => ({ id: hook.id, part }));
      });
  }

  return new EventReader(parts, {
    cursor: 'webhookCursor',
    wants: (event) => takersOf(event).length > 0,
    handle(transaction, event) {
      const now = Date.now();
      for (const { id, part } of takersOf(event)) {
        records.deliveries.insert(transaction, {
          webhookId: id,
          part,
          ...aboutEvent(event),
          state: 'pending',
          createdAt: now,
          attempts: 0,
          nextAttemptAt: now,
          lastAttempt: null,
        });
        transaction.afterwards(() => sender.wake(id));
      }
    },
  });
}
