import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Plus, Webhook as WebhookIcon } from 'lucide';
import type { Webhook, WebhookFormat } from '../../../schemas/methods/webhooks.ts';
import { changeQuery, queryValue } from '../../data/location.ts';
import { partOf, source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { button } from '../../parts/buttons.ts';
import { confirm, dialogSpec, editDialog } from '../../parts/dialog.ts';
import {
  checkField,
  checksField,
  choicesOf,
  selectField,
  textField,
  type Field,
} from '../../parts/fields.ts';
import { badge, facts, section } from '../../parts/layout.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { view } from '../../parts/view.ts';
import { deliveriesSection, deliveryBadge } from './deliveries.ts';

type Repo = number | undefined;

const formatNames = (): Record<WebhookFormat, string> => ({
  faliro: 'Faliro',
  github: msg('GitHub, for build servers'),
  slack: msg('Slack, for a chat'),
});

const githubChoices = (): Record<string, string> => ({
  'push.finished': msg('Pushes'),
  'pullRequest.*': msg('Pull requests'),
});

const eventChoices = (repo: Repo): Record<string, string> => ({
  ...githubChoices(),
  'comment.*': msg('Comments'),
  'status.*': msg('Checks'),
  'push.failed': msg('Failed pushes'),
  'repo.*': msg('Other repository events'),
  'remote.*': msg('Remotes'),
  ...(repo === undefined && {
    'user.*': msg('Users'),
    'userGroup.*': msg('User groups'),
    'repoGroup.*': msg('Repository groups'),
  }),
  '*': msg('Everything'),
});

const eventsText = (repo: Repo, { events }: Webhook): string =>
  events.map((type) => eventChoices(repo)[type] ?? type).join(', ');

const open = (id: number | undefined): void =>
  changeQuery({ webhook: id, after: undefined }, { replace: false });

function eventsField(
  repo: Repo,
  format: WebhookFormat,
  events = format === 'faliro' ? ['push.finished'] : Object.keys(githubChoices()),
): Field<string[]> {
  // Event types that were set through the API stay among the choices, even if the form does not list them.
  const listed = format === 'github' ? githubChoices() : eventChoices(repo);
  const others = events.filter((type) => !(type in listed)).map((type) => [type, type] as const);
  return checksField({ label: msg('Send'), choices: [...choicesOf(listed), ...others], value: events });
}

function editWebhook(repo: Repo, opened?: Webhook): void {
  const all = source('webhook.list', { repo, limit: 1000 }, ['webhook.updated']);
  const fresh = partOf(all, ({ items }) => items.find(({ id }) => id === opened?.id));
  editDialog(opened, fresh, (webhook) =>
    dialogSpec({
      title: webhook ? msg('Edit webhook') : msg('New webhook'),
      fields: {
        url: textField({
          label: msg('URL'),
          value: webhook?.url,
          required: true,
          placeholder: 'https://ci.example.com/hook',
        }),
        format: selectField({
          label: msg('Format'),
          choices: choicesOf(formatNames()),
          value: webhook?.format,
          disabled: webhook !== undefined,
        }),
        description: textField({ label: msg('Description'), value: webhook?.description }),
        secret: textField({
          label: msg('Secret'),
          type: 'password',
          autocomplete: 'new-password',
          hint: webhook?.hasSecret
            ? msg('Leave it empty to keep the stored one.')
            : msg('Requests are signed with it, by HMAC-SHA256.'),
        }),
        unsigned: webhook?.hasSecret ? checkField({ label: msg('Stop signing') }) : undefined,
        forgetCredentials: webhook?.hasCredentials
          ? checkField({ label: msg("Forget the URL's stored credentials") })
          : undefined,
        events: eventsField(repo, webhook?.format ?? 'faliro', webhook?.events),
        active: checkField({ label: msg('Active'), value: webhook?.active ?? true }),
      },
      action: webhook ? msg('Save') : msg('Add webhook'),
      adapt: ({ format }) => (webhook ? {} : { events: eventsField(repo, format) }),
      async save(
        { unsigned, ...changed },
        _ask,
        { url, format, description, events, active, secret: typed },
      ) {
        const secret = typed || undefined;
        if (webhook)
          await call('webhook.update', {
            ...changed,
            repo,
            id: webhook.id,
            secret: unsigned ? null : secret,
          });
        else
          open((await call('webhook.create', { repo, url, format, description, events, active, secret })).id);
      },
    }),
  );
}

function details(repo: Repo, webhook: Webhook): unknown {
  const { id, url } = webhook;
  const actions = [
    button({ label: msg('All webhooks') }, () => open(undefined)),
    button({ label: msg('Edit') }, () => editWebhook(repo, webhook)),
    button({ label: msg('Delete'), tone: 'danger' }, () =>
      confirm({
        title: msg(str`Delete the webhook to ${url}?`),
        text: msg('Its deliveries go with it, also those that wait.'),
        action: msg('Delete webhook'),
        run: () => call('webhook.delete', { repo, id }).then(() => open(undefined)),
      }),
    ),
  ];
  const summary = facts([
    [msg('URL'), html`<code>${url}</code> ${webhook.active ? nothing : badge(msg('Off'))}`],
    [msg('Description'), webhook.description],
    [msg('Format'), formatNames()[webhook.format]],
    [msg('Sends'), eventsText(repo, webhook)],
    [msg('Signed'), webhook.hasSecret ? msg('Yes') : msg('No')],
  ]);
  return [section({ title: msg('Webhook'), actions }, summary), deliveriesSection({ repo, id })];
}

const list = (repo: Repo): TemplateResult =>
  section(
    {
      title: repo === undefined ? msg('For the whole site') : msg('Webhooks'),
      text: msg('Events are posted as JSON to a URL of yours, and tried again if that fails.'),
      actions: button({ label: msg('New webhook'), icon: Plus }, () => editWebhook(repo)),
    },
    pagedList<Webhook>({
      source: (paging) => source('webhook.list', { repo, ...paging }, ['webhook.']),
      columns: [
        {
          label: msg('URL'),
          cell: ({ id, url, active, description }) =>
            html`<a href="?webhook=${id}">${url}</a> ${active ? nothing : badge(msg('Off'))}<span
                class="hint one-line"
                >${description}</span
              >`,
        },
        { label: msg('Sends'), cell: (webhook) => eventsText(repo, webhook) },
        {
          label: msg('Last delivery'),
          kind: 'tight',
          cell: ({ lastDelivery }) => lastDelivery && deliveryBadge(lastDelivery),
        },
      ],
      empty: { icon: WebhookIcon, title: msg('No webhooks') },
    }),
  );

/** One repository's, or the site's. */
export function webhooks(repo?: number): TemplateResult {
  const id = Number(queryValue('webhook'));
  return id > 0
    ? view(source('webhook.get', { repo, id }, ['webhook.updated']), (webhook) => details(repo, webhook))
    : list(repo);
}
