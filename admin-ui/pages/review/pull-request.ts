import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import type { Repo } from '../../../schemas/methods/repos.ts';
import type { PullRequestDetails } from '../../../schemas/review.ts';
import { source } from '../../data/query.ts';
import { checkMark } from '../../parts/changesets/checks.ts';
import { endName, participant, stateBadge, voteBadge } from '../../parts/changesets/review-labels.ts';
import { ago } from '../../parts/format.ts';
import { section, type Page } from '../../parts/layout.ts';
import { about, repoFrame } from '../../parts/repo/frame.ts';
import { notice, serverText } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';
import { reviewText } from './markup.ts';
import { mergeBox, REVIEW_EVENTS } from './merge.ts';
import { pullSection, requestActions, reviewersSection } from './sidebar.ts';
import { requestTabs } from './tabs.ts';

function header(repo: Repo, request: PullRequestDetails): TemplateResult {
  const { id, title, state, status, draft, checks, owner, createdAt } = request;
  // What has ended is no longer under review, and a draft is not yet.
  const showsStatus = status !== 'under_review' || (state === 'open' && !draft);
  const [from, into] = [endName(request.source, repo.name), endName(request.target, repo.name)];
  return html`<div class="section changeset-head request-head">
    <div class="section-head">
      <h2>${title} <span class="muted">#${id}</span></h2>
      <div class="row">${requestActions(repo, request)}</div>
    </div>

    <div class="changeset-facts">
      <span class="row"
        >${stateBadge(request)}${showsStatus ? voteBadge(status) : nothing}${checkMark(checks)}</span
      >
      <span class="grow"
        >${msg(html`${participant(owner)} offered ${from} for ${into} ${ago(createdAt)}`)}</span
      >
    </div>
  </div>`;
}

function problemNotice({ state, problem }: PullRequestDetails): unknown {
  if (state !== 'open' || problem === null) return nothing;
  return notice(
    'warn',
    html`<strong>${msg('The newest changes of the source are not shown here.')}</strong>
      ${serverText(problem)}`,
  );
}

export function pullRequestPage(repo: Repo, id: number): Page {
  const content = view(
    source('pullRequest.get', { repo: repo.id, id }, about(repo, ...REVIEW_EVENTS)),
    (request) => {
      const description = section({ title: msg('Description') }, reviewText(request.descriptionHtml));
      const overview = html`<div class="with-aside request-overview">
        <div class="stack">${request.description ? description : nothing}${mergeBox(repo, request)}</div>
        <div class="stack">${reviewersSection(repo, request)}${pullSection(request)}</div>
      </div>`;
      return [header(repo, request), problemNotice(request), requestTabs(repo, request, overview)];
    },
  );
  return repoFrame(
    repo,
    'pullRequests',
    msg(str`Pull request #${id}`),
    html`<div class="stack">${content}</div>`,
  );
}
