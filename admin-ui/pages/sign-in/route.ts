import { msg, str } from '@lit/localize';
import { href, isOurs, navigate, queryValue } from '../../data/location.ts';
import { session, signOut } from '../../data/session.ts';
import { siteTitle } from '../../parts/brand.ts';
import { linkButton } from '../../parts/buttons.ts';
import { form } from '../../parts/form.ts';
import type { Page } from '../../parts/layout.ts';
import { redirect } from '../../parts/redirect.ts';
import { card } from './card.ts';
import { signInForm } from './sign-in-form.ts';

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
  // A user whom the web server signs in cannot sign out, so `?local` shows the form for a local account.
  const wantsOther = user?.externType === 'container' && queryValue('local') !== undefined;
  return user && !wantsOther ? goOn(destination()) : card(msg(str`Sign in to ${siteTitle()}`), signInForm());
}
