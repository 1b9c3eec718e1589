import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { customElement, state } from 'lit/decorators.js';
import { MailCheck } from 'lucide';
import type { QueuedMail } from '../../../schemas/methods/mail.ts';
import { source } from '../../data/query.ts';
import { call, type Result } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { actionButton, button } from '../../parts/buttons.ts';
import { confirm } from '../../parts/dialog.ts';
import { textField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { ago, formatCount } from '../../parts/format.ts';
import { badge, facts, type Page, page, section } from '../../parts/layout.ts';
import { LightElement } from '../../parts/light-element.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { notice, serverText } from '../../parts/states.ts';
import { actionsColumn } from '../../parts/table.ts';
import { view } from '../../parts/view.ts';

type Status = Result<'mail.getStatus'>;

const POLL_MS = 3000;

@customElement('mail-test')
export class MailTest extends LightElement {
  @state() private accessor outcome: Result<'mail.sendTest'> | undefined;

  override render(): TemplateResult {
    const { outcome } = this;
    return html`${form({
        inline: true,
        fields: { email: textField({ label: msg('Send to'), value: session().user?.email, required: true }) },
        action: msg('Send test mail'),
        submit: async (values) => {
          this.outcome = undefined;
          this.outcome = await call('mail.sendTest', values);
        },
      })}
      <div role="status">
        ${
          outcome &&
          html`<p class="mail-answer">
            ${outcome.accepted ? badge(msg('Accepted'), 'good') : badge(msg('Not sent'), 'bad')}
            <code>${outcome.answer}</code>
          </p>`
        }
      </div>`;
  }
}

function warnings({ server, outage, hasCanonicalUrl, linkBase }: Status): unknown {
  if (!server)
    return notice(
      'warn',
      serverText(msg('No mail is sent. Set `smtp_server` in the ini file, and restart.')),
    );
  return [
    outage &&
      notice(
        'warn',
        html`${msg('Mail is held back until the SMTP server takes it again.')}
          <code>${outage.message}</code>`,
        actionButton({ label: msg('Try now') }, () => call('mail.retry', {})),
      ),
    hasCanonicalUrl
      ? nothing
      : notice(
          'info',
          serverText(
            msg(
              str`Links in mail start with ${linkBase}. If people use another address, set \`canonical_url\`.`,
            ),
          ),
        ),
  ];
}

function serverFacts(server: NonNullable<Status['server']>): [string, unknown][] {
  const security = { none: msg('None'), starttls: 'STARTTLS', tls: 'TLS' };
  return [
    [msg('SMTP server'), html`<code>${server.host}:${server.port}</code>`],
    [msg('Encryption'), security[server.security]],
    [msg('User name'), server.username],
    [msg('Password'), server.username && (server.hasPassword ? msg('Set') : msg('Not set'))],
  ];
}

const settingsSection = (status: Status): TemplateResult =>
  section(
    { title: msg('Settings'), text: msg('They are set in the ini file.') },
    facts([
      ...(status.server ? serverFacts(status.server) : []),
      [msg('Sender'), status.from],
      [msg('Subject prefix'), status.subjectPrefix],
      [msg('Errors go to'), status.errorsTo.join(', ') || msg('Nobody')],
      [msg('Links start with'), status.linkBase],
    ]),
  );

const actions = ({ id, to, subject }: QueuedMail): unknown => [
  actionButton({ label: msg('Retry'), name: msg(str`Retry the mail to ${to}`), tone: 'quiet' }, () =>
    call('mail.retry', { id }),
  ),
  button({ label: msg('Discard'), name: msg(str`Discard the mail to ${to}`), tone: 'quiet danger' }, () =>
    confirm({
      title: msg(str`Discard the mail to ${to}?`),
      text: msg(str`“${subject}” will never be sent.`),
      action: msg('Discard mail'),
      run: () => call('mail.discard', { id }),
    }),
  ),
];

const queueList = (): TemplateResult =>
  pagedList<QueuedMail>({
    source: (paging) => ({ ...source('mail.list', paging), pollMs: () => POLL_MS }),
    columns: [
      {
        label: msg('State'),
        kind: 'tight',
        cell: (mail) => (mail.state === 'failed' ? badge(msg('Failed'), 'bad') : badge(msg('Waiting'))),
      },
      {
        label: msg('Mail'),
        kind: 'main',
        cell: ({ to, subject, lastAnswer }) =>
          html`<div class="mail-answer">
            ${subject}
            <p class="hint">${to}</p>
            ${lastAnswer && html`<code>${lastAnswer}</code>`}
          </div>`,
      },
      { label: msg('Queued'), kind: 'tight', cell: ({ createdAt }) => ago(createdAt) },
      actionsColumn(actions),
    ],
    empty: { icon: MailCheck, title: msg('No mail is waiting') },
  });

const queueSection = ({ waiting, failed, lastSentAt, outage }: Status): TemplateResult =>
  section({ title: msg('Queue') }, [
    facts([
      [msg('Waiting'), formatCount(waiting)],
      [msg('Failed'), formatCount(failed)],
      [msg('Last sent'), lastSentAt === null ? msg('Never') : ago(lastSentAt)],
      [msg('First failed try'), outage && ago(outage.since)],
      [msg('Next try'), outage && ago(outage.nextAttemptAt)],
    ]),
    queueList(),
  ]);

const content = (status: Status): TemplateResult =>
  html`<div class="stack">
    ${warnings(status)} ${settingsSection(status)}
    ${status.server && section({ title: msg('Test') }, html`<mail-test></mail-test>`)} ${queueSection(status)}
  </div>`;

export const mailPage = (): Page =>
  page(msg('Mail'), {}, view({ ...source('mail.getStatus', {}), pollMs: () => POLL_MS }, content));
