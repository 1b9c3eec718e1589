import { msg } from '@lit/localize';
import { html, nothing } from 'lit';
import { Book, FolderPlus, Plus, Settings } from 'lucide';
import { atLeast } from '../../../schemas/levels.ts';
import type { RepoGroup } from '../../../schemas/methods/repo-groups.ts';
import { href, signInHref } from '../../data/location.ts';
import { session } from '../../data/session.ts';
import { linkButton } from '../../parts/buttons.ts';
import { type Page, page, pageHeader } from '../../parts/layout.ts';
import { redirect } from '../../parts/redirect.ts';
import { breadcrumbs } from '../../parts/repo/heading.ts';
import type { Empty } from '../../parts/states.ts';
import { description, ownDescription } from './description.ts';
import { listing } from './listing.ts';
import { newRepoPage } from './new-repo.ts';

const newRepoButton = (label: string, group?: RepoGroup): unknown =>
  linkButton(
    { label, icon: Plus, tone: 'primary' },
    href('_admin/create_repository', { parent_group: group?.id }),
  );

const newGroupButton = (group?: RepoGroup): unknown =>
  linkButton(
    { label: msg('New group'), icon: FolderPlus },
    href('_admin/repo_groups/new', { parent_group: group?.id }),
  );

function firstSteps(): Empty {
  const { user, rights } = session();
  if (!user)
    return {
      icon: Book,
      title: msg('No public repositories yet'),
      text: msg(
        'Sign in to see yours or to make one. On a new server, sign in as admin with the password that the start-up text points to.',
      ),
      action: linkButton({ label: msg('Sign in to begin'), tone: 'primary' }, signInHref()),
    };
  if (!rights.createRepo)
    return {
      icon: Book,
      title: msg('No repositories yet'),
      text: msg('Ask an administrator for access to one.'),
    };
  return {
    icon: Book,
    title: msg('No repositories yet'),
    text: msg('Create one, and you get the commands to push to it with git or hg.'),
    action: newRepoButton(msg('Create the first repository')),
  };
}

function homePage(): Page {
  const { user, rights } = session();
  const actions = [
    user?.admin ? newGroupButton() : nothing,
    rights.createRepo ? newRepoButton(msg('New repository')) : nothing,
  ];
  return page(msg('Repositories'), { actions }, listing(undefined, firstSteps()));
}

export function groupPage(group: RepoGroup): Page {
  const mayAdd = session().user && atLeast(group.level, 'write');
  const settings = linkButton(
    { label: msg('Settings'), icon: Settings },
    href(`_admin/repo_groups/${group.name}/edit`),
  );
  const actions = [
    group.level === 'admin' ? [settings, newGroupButton(group)] : nothing,
    mayAdd ? newRepoButton(msg('New repository'), group) : nothing,
  ];
  const text = ownDescription(group) && description(group.description);
  return {
    title: group.name,
    content: html`${pageHeader(breadcrumbs(group.name), text, actions)}
    ${listing(group, { icon: Book, title: msg('No repositories in this group') })}`,
  };
}

const aboutPage = (): Page =>
  page(
    msg('About'),
    {},
    html`<p>
      ${msg('This site runs Faliro, a Git and Mercurial server. It is free software under the MIT licence.')}
    </p>`,
  );

export function route([first]: string[]): Page {
  if (first === undefined) return homePage();
  if (first === 'about') return aboutPage();
  return session().user ? newRepoPage() : redirect(signInHref());
}
