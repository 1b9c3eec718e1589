import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Send } from 'lucide';
import type { Delivery } from '../../../schemas/methods/webhooks.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { actionButton, button } from '../../parts/buttons.ts';
import { ago, formatDuration } from '../../parts/format.ts';
import { badge, facts, section } from '../../parts/layout.ts';
import { showDialog } from '../../parts/modal.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { serverText } from '../../parts/states.ts';
import { actionsColumn } from '../../parts/table.ts';
import { view } from '../../parts/view.ts';
import { eventName } from '../journal/event-names.ts';

/** Without `repo`, one of the site's. */
export type WebhookRef = { repo: number | undefined; id: number };

export const deliveryBadge = ({ state, attempts }: Delivery): TemplateResult =>
  ({
    pending: attempts > 0 ? badge(msg('Retrying'), 'warn') : badge(msg('Waiting')),
    delivered: badge(msg('Delivered'), 'good'),
    failed: badge(msg('Failed'), 'bad'),
  })[state];

const answer = ({ lastAttempt }: Delivery): unknown =>
  lastAttempt && (lastAttempt.error ? serverText(lastAttempt.error) : msg(str`HTTP ${lastAttempt.status}`));

const textBox = (title: string, text: string | undefined): unknown =>
  text
    ? html`<h3>${title}</h3>
        <pre class="code-box">${text}</pre>`
    : nothing;

const showDelivery = (webhook: WebhookRef, deliveryId: number): void =>
  showDialog(
    msg(str`Delivery ${deliveryId}`),
    () =>
      view(source('webhook.getDelivery', { ...webhook, deliveryId }), (delivery) => [
        facts([
          [msg('State'), deliveryBadge(delivery)],
          [msg('Answer'), answer(delivery)],
          [msg('Tries'), delivery.attempts],
          [msg('Took'), delivery.lastAttempt && formatDuration(delivery.lastAttempt.durationMs)],
          [msg('Next try'), delivery.nextAttemptAt && ago(delivery.nextAttemptAt)],
        ]),
        textBox(msg('Request'), JSON.stringify(JSON.parse(delivery.body), null, 2)),
        textBox(msg('Response'), delivery.lastAttempt?.response),
      ]),
    'wide',
  );

export const deliveriesSection = (webhook: WebhookRef): TemplateResult =>
  section(
    {
      title: msg('Deliveries'),
      actions: actionButton({ label: msg('Send a test'), icon: Send }, () => call('webhook.ping', webhook)),
    },
    pagedList<Delivery>({
      source: (paging) => ({
        ...source('webhook.listDeliveries', { ...webhook, ...paging }, ['']),
        pollMs: ({ items }) => (items.some(({ state }) => state === 'pending') ? 2000 : undefined),
      }),
      columns: [
        { label: msg('State'), kind: 'tight', cell: deliveryBadge },
        { label: msg('Event'), cell: ({ eventType }) => eventName(eventType) },
        { label: msg('Answer'), cell: answer },
        { label: msg('When'), kind: 'tight', cell: ({ createdAt }) => ago(createdAt) },
        actionsColumn(({ id }) => [
          button({ label: msg('Details'), tone: 'quiet' }, () => showDelivery(webhook, id)),
          actionButton({ label: msg('Send again'), tone: 'quiet' }, () =>
            call('webhook.redeliver', { ...webhook, deliveryId: id }),
          ),
        ]),
      ],
      empty: { title: msg('Nothing has been sent yet') },
    }),
  );
