import { msg, str } from '@lit/localize';
import { nothing } from 'lit';
import type { MailPreferences } from '../../../schemas/methods/mail.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { session } from '../../data/session.ts';
import { checkField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { section } from '../../parts/layout.ts';
import { notice } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';

const preferencesForm = (wanted: MailPreferences): unknown =>
  form({
    fields: {
      comments: checkField({
        label: msg('Comments and votes'),
        hint: msg('On commits and pull requests that you wrote, review or have commented on.'),
        value: wanted.comments,
      }),
      reviewRequests: checkField({
        label: msg('Review requests'),
        hint: msg('When you are made a reviewer, and when there is a new iteration to review.'),
        value: wanted.reviewRequests,
      }),
      mentions: checkField({
        label: msg('Mentions'),
        hint: msg(str`When a comment or a description says @${session().user?.username}.`),
        value: wanted.mentions,
      }),
      registrations: session().user?.admin
        ? checkField({
            label: msg('Registrations'),
            hint: msg('When a visitor makes an account.'),
            value: wanted.registrations,
          })
        : undefined,
    },
    action: msg('Save'),
    save: (changed) => call('mail.updatePreferences', changed),
    done: msg('Saved'),
  });

export const mailPreferencesSection = (): unknown => [
  section(
    {
      title: msg('Notifications'),
      text: msg(str`What is mailed to ${session().user?.email}. Mail about your account is always sent.`),
    },
    view(source('mail.getPreferences', {}, ['user.mailPreferences']), preferencesForm),
  ),
  view(source('account.getOptions', {}), ({ sendsMail }) =>
    sendsMail ? nothing : notice('info', msg('This server is not set up to send mail yet.')),
  ),
];
