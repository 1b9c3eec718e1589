import { msg, str } from '@lit/localize';
import { href, navigate, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { call, type Result } from '../../data/rpc.ts';
import { textField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import { link, type Page } from '../../parts/layout.ts';
import { redirect } from '../../parts/redirect.ts';
import { notice } from '../../parts/states.ts';
import { toast } from '../../parts/toast.ts';
import { view } from '../../parts/view.ts';
import { cardWithWayBack, passwordFields, requireSame, withText } from './parts.ts';

const STORED_AS = 'faliro.browserSecret';

const ownSecret = Array.from(crypto.getRandomValues(new Uint32Array(6)), (part) =>
  part.toString(16).padStart(8, '0'),
).join('');

/** Binds a token to this browser, in all its tabs. */
function browserSecret(): string {
  try {
    if (!localStorage.getItem(STORED_AS)) localStorage.setItem(STORED_AS, ownSecret);
    return localStorage.getItem(STORED_AS)!;
  } catch {
    // Where storage is blocked, the code can still be typed into this tab.
    return ownSecret;
  }
}

const requestForm = (): unknown =>
  withText(
    msg('We will mail you a link and a code, which work in this browser.'),
    form({
      fields: {
        email: textField({
          label: msg('E-mail address'),
          required: true,
          autofocus: true,
          autocomplete: 'email',
        }),
      },
      action: msg('Send the mail'),
      async submit({ email }) {
        const params = { email, browserSecret: browserSecret() };
        const { timestamp } = await call('account.requestPasswordReset', params);
        navigate(href('_admin/password_reset_confirmation', { email, timestamp }));
      },
    }),
  );

function formOrObstacle({ localPasswords, sendsMail }: Result<'account.getOptions'>): unknown {
  if (!localPasswords)
    return notice('info', msg('This server keeps no passwords. Change yours where it is managed.'));
  if (!sendsMail)
    return notice('info', msg('This server sends no mail. Ask an administrator for a new password.'));
  return requestForm();
}

export const requestPage = (): Page =>
  cardWithWayBack(msg('Reset your password'), view(source('account.getOptions', {}), formOrObstacle));

export function confirmationPage(): Page {
  const [email, timestamp, mailed] = [
    queryValue('email'),
    Number(queryValue('timestamp')),
    queryValue('token'),
  ];
  if (!email || !Number.isInteger(timestamp)) return redirect(href('_admin/password_reset'));
  const confirmation = form({
    fields: {
      token: textField({
        label: msg('Code from the mail'),
        hint: link('_admin/password_reset', msg('Ask for a new code')),
        value: mailed,
        required: true,
        mono: true,
        autofocus: !mailed,
        autocomplete: 'one-time-code',
      }),
      ...passwordFields(msg('New password')),
    },
    action: msg('Set password'),
    async submit({ token, password, repeated }) {
      requireSame(password, repeated);
      const params = { email, timestamp, token, password, browserSecret: browserSecret() };
      const { username } = await call('account.resetPassword', params);
      toast(msg(str`The password of ${username} is changed. Sign in with it.`));
      navigate(href('_admin/login'), { replace: true });
    },
  });
  const text = mailed
    ? msg(str`For the account with the address ${email}.`)
    : msg(
        str`If an account has the address ${email}, a mail is on its way. Follow its link, or type its code.`,
      );
  return cardWithWayBack(msg('Choose a new password'), withText(text, confirmation));
}
