import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import type { User } from '../../../schemas/methods/users.ts';
import { call } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { actionButton, button } from '../../parts/buttons.ts';
import { confirm } from '../../parts/dialog.ts';
import { textField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { badge, section } from '../../parts/layout.ts';
import { actionsColumn, table } from '../../parts/table.ts';
import { outsideMethodOf } from './outside-method.ts';

export function emailsSection(account: User): TemplateResult {
  const { id: user, email: main, extraEmails } = account;
  const makeMain = (email: string): unknown =>
    outsideMethodOf(account) === undefined
      ? actionButton(
          { label: msg('Make main'), name: msg(str`Make ${email} the main address`), tone: 'quiet' },
          () =>
            user === session().user?.id
              ? call('user.updateProfile', { email })
              : call('user.update', { user, email }),
        )
      : nothing;
  const remove = (email: string): unknown =>
    button({ label: msg('Remove'), name: msg(str`Remove ${email}`), tone: 'quiet danger' }, () =>
      confirm({
        title: msg(str`Remove ${email}?`),
        text: msg('It will no longer work for signing in.'),
        action: msg('Remove address'),
        run: () => call('user.removeEmail', { user, email }),
      }),
    );
  return section({ title: msg('E-mail addresses'), text: msg('Each of them works for signing in.') }, [
    table<string>(
      [
        {
          label: msg('Address'),
          cell: (email) => html`${email} ${email === main ? badge(msg('Main')) : nothing}`,
        },
        actionsColumn((email) => (email === main ? nothing : [makeMain(email), remove(email)])),
      ],
      [main, ...extraEmails],
    ),
    form({
      inline: true,
      reset: true,
      fields: { email: textField({ label: msg('Another address'), required: true }) },
      action: msg('Add address'),
      submit: ({ email }) => call('user.addEmail', { user, email }),
    }),
  ]);
}
