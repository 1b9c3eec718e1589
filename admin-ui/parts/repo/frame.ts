import { msg } from '@lit/localize';
import { html, nothing } from 'lit';
import {
  BookOpen,
  ChartColumn,
  FolderTree,
  GitBranch,
  GitCommitHorizontal,
  GitFork,
  GitPullRequest,
  Search,
  Settings,
} from 'lucide';
import { atLeast } from '../../../schemas/levels.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { href } from '../../data/location.ts';
import { partOf, type Source, source, type Watch } from '../../data/query.ts';
import { session } from '../../data/session.ts';
import { linkButton } from '../buttons.ts';
import { formatCount } from '../format.ts';
import { link, type NavLink, type Page, pageHeader, tabs } from '../layout.ts';
import { worded } from '../names.ts';
import { notice } from '../states.ts';
import { refreshed } from '../view.ts';
import { followButton } from './follow-button.ts';
import { breadcrumbs, repoBadges } from './heading.ts';

export type RepoTab =
  | 'summary'
  | 'files'
  | 'changelog'
  | 'refs'
  | 'pullRequests'
  | 'forks'
  | 'search'
  | 'statistics'
  | 'settings';

/** Events about this repository whose type starts with one of `starts`. */
export const about =
  (repo: Repo, ...starts: string[]): Watch =>
  ({ subject, type }) =>
    subject.kind === 'repo' && subject.id === repo.id && starts.some((start) => type.startsWith(start));

export const openRequestCount = (repo: Repo): Source<number> =>
  partOf(
    source('pullRequest.list', { repo: repo.id, limit: 1 }, about(repo, 'pullRequest.')),
    (page) => page.openCount,
  );

/** Whether this user can change its history now. */
export const mayChange = (repo: Repo): boolean =>
  session().user !== null && atLeast(repo.level, 'write') && !repo.archived;

/** The header and tabs around every page of a repository. */
export function repoFrame(repo: Repo, current: RepoTab | undefined, title: string, body: unknown): Page {
  const links: (NavLink & { tab: RepoTab })[] = [
    { tab: 'summary', path: repo.name, label: msg('Summary'), icon: BookOpen },
    { tab: 'files', path: `${repo.name}/files`, label: msg('Files'), icon: FolderTree },
    {
      tab: 'changelog',
      path: `${repo.name}/changelog`,
      label: worded(repo, msg('Commits'), msg('Changelog')),
      icon: GitCommitHorizontal,
    },
    { tab: 'refs', path: `${repo.name}/branches`, label: msg('Branches and tags'), icon: GitBranch },
    {
      tab: 'pullRequests',
      path: `${repo.name}/pull-request`,
      label: msg('Pull requests'),
      icon: GitPullRequest,
      note: refreshed(0, openRequestCount(repo), (count) =>
        count > 0 ? html`<span class="badge" aria-hidden="true">${formatCount(count)}</span>` : nothing,
      ),
    },
    { tab: 'forks', path: `${repo.name}/forks`, label: msg('Forks'), icon: GitFork },
    { tab: 'search', path: `${repo.name}/search`, label: msg('Search'), icon: Search },
  ];
  if (repo.enableStatistics)
    links.push({
      tab: 'statistics',
      path: `${repo.name}/statistics`,
      label: msg('Statistics'),
      icon: ChartColumn,
    });
  if (repo.level === 'admin')
    links.push({ tab: 'settings', path: `${repo.name}/settings`, label: msg('Settings'), icon: Settings });
  const fork = linkButton({ label: msg('Fork'), icon: GitFork }, href(`${repo.name}/fork`));
  const origin = repo.forkOf && msg(html`Fork of ${link(repo.forkOf)}`);
  return {
    title: [title, repo.name].filter(Boolean).join(' · '),
    content: html`<div class="repo-head">
        ${pageHeader(html`${breadcrumbs(repo.name)} ${repoBadges(repo)}`, origin, [followButton(repo), session().rights.fork ? fork : nothing])}
        ${tabs(
          msg('Repository'),
          links,
          links.find(({ tab }) => tab === current),
        )}
      </div>
      ${repo.archived ? html`<div class="repo-notice">${notice('warn', msg('This repository is archived. It can be read, cloned and forked, but not changed.'))}</div>` : nothing}
      ${body}`,
  };
}
