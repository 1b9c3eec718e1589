import { msg } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { GitPullRequest, Plus } from 'lucide';
import type { Repo } from '../../../schemas/methods/repos.ts';
import type { PullRequest } from '../../../schemas/review.ts';
import { changeQuery, href, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import { linkButton } from '../../parts/buttons.ts';
import { endName, pullRequestPath, stateBadge, voteBadge } from '../../parts/changesets/review-labels.ts';
import { commentsBadge } from '../../parts/changesets/review-state.ts';
import { choicesOf, optionsFor } from '../../parts/fields.ts';
import { ago } from '../../parts/format.ts';
import { badge, link, page, section, type Page } from '../../parts/layout.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { queryCheckbox } from '../../parts/query-checkbox.ts';
import { about, repoFrame } from '../../parts/repo/frame.ts';
import type { Column } from '../../parts/table.ts';
import { checkMark } from '../../parts/changesets/checks.ts';

const columns = (here?: string): Column<PullRequest>[] => [
  {
    label: msg('Pull request'),
    kind: 'main',
    cell: ({ id, title, source: from, target, commentCount, checks, isQueued }) =>
      html`<span class="strong">${link(pullRequestPath(target.repo, id), title)}</span>
        ${checkMark(checks)} ${commentCount > 0 ? commentsBadge(commentCount) : nothing}
        ${isQueued ? badge(msg('Queued'), 'info') : nothing}
        <p class="hint">#${id} · ${endName(from, here ?? target.repo)} → ${endName(target, here)}</p>`,
  },
  {
    label: msg('State'),
    kind: 'tight',
    cell: (request) =>
      request.state === 'open' && !request.draft ? voteBadge(request.status) : stateBadge(request),
  },
  { label: msg('Owner'), kind: 'tight', cell: ({ owner }) => owner.username },
  { label: msg('Updated'), kind: 'tight', cell: ({ updatedAt }) => ago(updatedAt) },
];

const wantedState = (): 'all' | 'open' => (queryValue('closed') ? 'all' : 'open');

const closedSwitch = (...cursors: string[]): TemplateResult =>
  queryCheckbox(msg('Also closed and merged'), 'closed', cursors);

export function pullRequestsPage(repo: Repo): Page {
  const direction = queryValue('from_') ? 'from' : 'to';
  const directions = choicesOf({ to: msg('To this repository'), from: msg('From this repository') });
  const list = pagedList<PullRequest>({
    source: (paging) =>
      source(
        'pullRequest.list',
        { repo: repo.id, direction, state: wantedState(), ...paging },
        about(repo, 'pullRequest.', 'comment.', 'status.'),
      ),
    tools: html`<select
        aria-label=${msg('Direction')}
        @change=${() => changeQuery({ from_: direction === 'to' ? 1 : undefined, after: undefined })}
      >
        ${optionsFor(directions, direction)}
      </select>
      ${closedSwitch('after')}<span class="grow"></span>
      ${repo.archived ? nothing : linkButton({ label: msg('New pull request'), icon: Plus, tone: 'primary' }, href(`${repo.name}/pull-request/new`))}`,
    columns: columns(repo.name),
    empty: {
      icon: GitPullRequest,
      title: wantedState() === 'open' ? msg('No open pull requests') : msg('No pull requests'),
      text: msg('A pull request asks for a review of a branch, here or in a fork.'),
    },
  });
  return repoFrame(repo, 'pullRequests', msg('Pull requests'), list);
}

export function ownPullRequestsPage(): Page {
  const roles = choicesOf({
    awaited: msg('Waiting for your review'),
    owner: msg('Yours'),
    reviewer: msg('All that you review'),
  });
  const lists = roles.map(([role, title]) =>
    section(
      { title },
      pagedList<PullRequest>({
        source: (paging) =>
          source('pullRequest.listMine', { role, state: wantedState(), ...paging }, [
            'pullRequest.',
            'comment.',
            'status.',
          ]),
        prefix: `${role}_`,
        columns: columns(),
        empty: { title: msg('None') },
      }),
    ),
  );
  return page(
    msg('My pull requests'),
    { actions: closedSwitch(...roles.map(([role]) => `${role}_after`)) },
    lists,
  );
}
