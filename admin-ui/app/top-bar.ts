import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import {
  Activity,
  Book,
  FileCode,
  Folder,
  GitPullRequest,
  KeyRound,
  LogOut,
  Plus,
  ScrollText,
  Search,
  Settings,
  SunMoon,
  TextSearch,
  User,
  Users,
} from 'lucide';
import type { User as Account } from '../../schemas/methods/users.ts';
import { currentPath, href, navigate, signInHref } from '../data/location.ts';
import { live } from '../data/live.ts';
import { session, signOut } from '../data/session.ts';
import { logo, siteTitle } from '../parts/brand.ts';
import { act, linkButton } from '../parts/buttons.ts';
import { choicesOf, optionsFor } from '../parts/fields.ts';
import { icon } from '../parts/icon.ts';
import { badge, type NavLink, navLinks } from '../parts/layout.ts';
import { areaOf } from './routes.ts';
import { isTranslated } from './language.ts';
import { openSwitcher } from './switcher.ts';
import { chooseTheme, currentTheme, type Theme } from './theme.ts';

export function topBar(): TemplateResult {
  const { user, admitted } = session();
  return html`<header class="top-bar">
    <div>
      <a class="brand" href=${href('')}
        ><img src=${logo} alt="" width="26" height="26" /><span class="wordy one-line"
          >${siteTitle()}</span
        ></a
      >
      <nav aria-label=${msg('Main')}>${admitted ? mainLinks(user) : nothing}</nav>
      ${admitted ? html`<button type="button" class="button switcher-button" @click=${openSwitcher}>${icon(Search)}<span class="wordy">${msg('Go to…')}</span><kbd aria-hidden="true">/</kbd></button>` : nothing}
      ${user ? [admitted ? newMenu(user) : nothing, accountMenu(user)] : signInButton()}
    </div>
  </header>`;
}

const signInButton = (): unknown =>
  areaOf(currentPath()) === 'signIn'
    ? nothing
    : linkButton({ label: msg('Sign in'), tone: 'primary' }, signInHref());

function mainLinks(user: Account | null): TemplateResult[] {
  const running = live.runningPushes.length;
  const links = [
    { area: 'repos', path: '', label: msg('Repositories'), icon: Book },
    ...(user
      ? [{ area: 'review', path: 'my_pullrequests', label: msg('Reviews'), icon: GitPullRequest }]
      : []),
    {
      area: 'following',
      path: user ? '_admin/journal' : '_admin/public_journal',
      label: msg('Journal'),
      icon: ScrollText,
    },
    { area: 'gists', path: '_admin/gists', label: msg('Gists'), icon: FileCode },
    { area: 'search', path: '_admin/search', label: msg('Search'), icon: TextSearch },
    { area: 'pushes', path: '_admin/pushes', label: msg('Pushes'), icon: Activity, count: running },
    ...(user?.admin ? [{ area: 'admin', path: '_admin', label: msg('Admin'), icon: Settings }] : []),
  ];
  const area = areaOf(currentPath()) ?? 'repos';
  return links.map(
    (link) =>
      html`<a
        class="button quiet"
        href=${href(link.path)}
        aria-current=${link.area === area ? 'true' : nothing}
      >
        ${icon(link.icon)}<span class="wordy">${link.label}</span
        >${'count' in link && link.count ? badge(link.count, 'info') : nothing}
      </a>`,
  );
}

function menu(id: string, label: string, face: unknown, items: unknown): TemplateResult {
  const closeOnChoice = ({ target, currentTarget }: Event): void => {
    if ((target as Element).closest('a, button')) (currentTarget as HTMLElement).hidePopover();
  };
  return html`<button type="button" class="button quiet" popovertarget=${id} aria-label=${label}>
      ${face}
    </button>
    <div class="menu" id=${id} popover @click=${closeOnChoice}>${items}</div>`;
}

function newMenu({ admin }: Account): TemplateResult {
  const links: (NavLink | false)[] = [
    { path: '_admin/create_repository', label: msg('New repository'), icon: Book },
    { path: '_admin/gists/new', label: msg('New gist'), icon: FileCode },
    admin && { path: '_admin/repo_groups/new', label: msg('New repository group'), icon: Folder },
    admin && { path: '_admin/users/new', label: msg('New user'), icon: User },
    session().rights.createUserGroup && {
      path: '_admin/user_groups/new',
      label: msg('New user group'),
      icon: Users,
    },
  ];
  return menu(
    'new-menu',
    msg('Create'),
    icon(Plus),
    navLinks(
      links.filter((link) => link !== false),
      undefined,
    ),
  );
}

function accountMenu({ username }: Account): TemplateResult {
  const themes = choicesOf<Theme>({ system: msg('System'), light: msg('Light'), dark: msg('Dark') });
  const links = [
    { path: '_admin/my_account', label: msg('My account'), icon: User },
    { path: '_admin/my_account/api_keys', label: msg('API keys'), icon: KeyRound },
    { path: '_admin/user_groups', label: msg('User groups'), icon: Users },
  ];
  const leave = async (): Promise<void> => {
    await signOut();
    navigate(href('_admin/login'));
  };
  return menu(
    'account-menu',
    msg(str`Account of ${username}`),
    html`<span class="avatar">${username[0]}</span>`,
    html`<p class="strong">${username}</p>
      <hr />
      ${navLinks(links, undefined)}
      <label>
        ${icon(SunMoon)}${msg('Theme')}
        <select @change=${({ target }: Event) => chooseTheme((target as HTMLSelectElement).value as Theme)}>
          ${optionsFor(themes, currentTheme())}
        </select>
      </label>
      ${isTranslated ? html`<p class="muted">${msg('This translation is machine-written.')}</p>` : nothing}
      <hr />
      <button type="button" @click=${() => act(leave)}>${icon(LogOut)}${msg('Sign out')}</button>`,
  );
}
