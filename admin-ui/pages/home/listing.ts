import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Archive, Book, Folder, GitFork } from 'lucide';
import type { RepoGroup } from '../../../schemas/methods/repo-groups.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import { leafOf } from '../../../schemas/paths.ts';
import { changeQuery, href, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { session } from '../../data/session.ts';
import { ago, firstLine } from '../../parts/format.ts';
import { icon } from '../../parts/icon.ts';
import { link } from '../../parts/layout.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { queryCheckbox } from '../../parts/query-checkbox.ts';
import { repoBadges } from '../../parts/repo/heading.ts';
import type { Empty } from '../../parts/states.ts';
import type { Column } from '../../parts/table.ts';
import { description, ownDescription } from './description.ts';

const GROUPS_PER_PAGE = 24;

export const repoChanges = [
  'repo.created',
  'repo.updated',
  'repo.renamed',
  'repo.deleted',
  'repo.restored',
  'repo.granted',
  'repo.locked',
  'repo.unlocked',
  'repoGroup.',
  'push.finished',
];

/** Kept in the address as `sort=changed` or, reversed, `sort=-changed`. */
export function currentSort(): { sort: 'name' | 'changed'; descending: boolean } {
  const value = queryValue('sort') ?? 'name';
  return { sort: value.endsWith('changed') ? 'changed' : 'name', descending: value.startsWith('-') };
}

function sortBy(key: 'name' | 'changed'): Column<Repo>['sort'] {
  const { sort, descending } = currentSort();
  const nextIsDescending = sort === key ? !descending : key === 'changed';
  const direction = descending ? 'descending' : 'ascending';
  return {
    direction: sort === key ? direction : undefined,
    toggle: () => changeQuery({ sort: `${nextIsDescending ? '-' : ''}${key}`, after: undefined }),
  };
}

/** `shownName` lets a group's page leave the group out of the names. */
export const repoColumns = (shownName: (name: string) => string = (name) => name): Column<Repo>[] => [
  {
    label: msg('Name'),
    sort: sortBy('name'),
    cell: (repo) =>
      html`<div class="place">
        ${icon(repo.forkOf ? GitFork : Book)}
        <div>
          <div class="row">
            <span class="strong">${link(repo.name, shownName(repo.name))}</span>${repoBadges(repo)}
          </div>
          <div class="muted one-line">${description(firstLine(ownDescription(repo)))}</div>
        </div>
      </div>`,
  },
  {
    label: msg('Latest change'),
    kind: 'main',
    cell: ({ tip }) =>
      html`<span class="muted one-line">${tip ? firstLine(tip.message) : msg('Empty')}</span>`,
  },
  { label: msg('Changed'), kind: 'tight', sort: sortBy('changed'), cell: ({ changedAt }) => ago(changedAt) },
  { label: msg('Owner'), kind: 'tight', cell: ({ owner }) => owner },
];

const groupCards = (groups: RepoGroup[], shownName: (name: string) => string): TemplateResult =>
  html`<ul class="group-cards" aria-label=${msg('Groups')}>
    ${groups.map(
      (group) =>
        html`<li class="place">
          ${icon(Folder)}
          <div>
            <a class="strong" href=${href(group.name)}>${shownName(group.name)}</a>
            <div class="muted one-line">${description(ownDescription(group))}</div>
          </div>
        </li>`,
    )}
  </ul>`;

/** A group's contents, or the top level's. There, a filter looks into all groups. */
export function listing(group: RepoGroup | undefined, empty: Empty): TemplateResult {
  const query = queryValue('filter');
  const within = group?.id ?? (query ? undefined : null);
  const shownName = (name: string): string => (group ? leafOf(name) : name);
  const archived = Boolean(queryValue('archived'));
  const groups = pagedList({
    prefix: 'groups_',
    source: ({ after }) =>
      source('repoGroup.list', { within, query, after, limit: GROUPS_PER_PAGE }, ['repoGroup.']),
    columns: (rows) => groupCards(rows, shownName),
    empty: { title: '' },
  });
  return pagedList({
    source: ({ after }) =>
      source(
        'repo.list',
        { within, query, archived, after, limit: session().site.reposPerPage, ...currentSort() },
        repoChanges,
      ),
    columns: repoColumns(shownName),
    filter: group ? msg('Filter this group') : msg('Filter all repositories'),
    lead: queryValue('after') ? nothing : html`<div class="groups">${groups}</div>`,
    tools: queryCheckbox(msg('Archived'), 'archived', ['after']),
    empty: archived ? { icon: Archive, title: msg('No archived repositories here') } : empty,
  });
}
