import { msg, str } from '@lit/localize';
import { redirect } from '../../app/routes.ts';
import { siteTitle } from '../../app/top-bar.ts';
import { href, isOurs, navigate, queryValue } from '../../data/location.ts';
import { session, signIn, signOut } from '../../data/session.ts';
import { linkButton } from '../../parts/buttons.ts';
import { checkField, textField } from '../../parts/fields.ts';
import { form } from '../../parts/form.ts';
import type { Page } from '../../parts/layout.ts';
import { card } from './card.ts';

/** Only a page of ours, so that a link to here cannot send anyone elsewhere. */
function destination(): string {
  const wanted = queryValue('came_from') ?? '';
  const url = URL.canParse(wanted, location.href) ? new URL(wanted, location.href) : undefined;
  const isFit = wanted.startsWith('/') && url && isOurs(url) && !url.pathname.startsWith(href('_admin/log'));
  return isFit ? url.href : href('');
}

/** Files and feeds, which the server answers itself. A page that matches by chance is merely loaded afresh. */
const SERVED =
  /\/(raw|rawfile|archive|feed|raw-changeset|changeset-\w+)\/|[/_](rss|atom)\b|[?&]diff=(raw|download)\b/;

function goOn(address: string): Page {
  if (!SERVED.test(address)) return redirect(address);
  location.replace(address);
  // A download leaves this page on show.
  return card(msg('Signed in'), linkButton({ label: msg('Go to the repositories') }, href('')));
}

const signInPage = (): Page =>
  card(
    msg(str`Sign in to ${siteTitle()}`),
    form({
      fields: {
        username: textField({
          label: msg('User name or e-mail address'),
          required: true,
          autofocus: true,
          autocomplete: 'username',
        }),
        password: textField({
          label: msg('Password'),
          type: 'password',
          required: true,
          autocomplete: 'current-password',
        }),
        remember: checkField({ label: msg('Remember me') }),
      },
      action: msg('Sign in'),
      submit: signIn,
    }),
  );

/** It asks first: merely following a link changes nothing. */
const signOutPage = (username: string): Page =>
  card(
    msg(str`Sign ${username} out?`),
    form({
      fields: {},
      action: msg('Sign out'),
      submit: () => signOut().then(() => navigate(href('_admin/login'))),
    }),
  );

export function route([, action]: string[]): Page {
  const { user } = session();
  if (action === 'logout') return user ? signOutPage(user.username) : redirect(href('_admin/login'));
  return user ? goOn(destination()) : signInPage();
}
