import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import type { User } from '../../../schemas/methods/users.ts';
import { call } from '../../data/rpc.ts';
import { button } from '../../parts/buttons.ts';
import { confirm } from '../../parts/dialog.ts';
import { textField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { badge, section } from '../../parts/layout.ts';
import { actionsColumn, table } from '../../parts/table.ts';

export function emailsSection({ id: user, email: main, extraEmails }: User): TemplateResult {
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
        actionsColumn((email) => (email === main ? nothing : remove(email))),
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
