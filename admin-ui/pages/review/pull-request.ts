import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import type { Repo } from '../../../schemas/methods/repos.ts';
import type { PullRequestDetails } from '../../../schemas/review.ts';
import { source } from '../../data/query.ts';
import { endName, participant, stateBadge, voteBadge } from '../../parts/changesets/review-labels.ts';
import { ago } from '../../parts/format.ts';
import type { Page } from '../../parts/layout.ts';
import { about, repoFrame } from '../../parts/repo/frame.ts';
import { notice, serverText } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';
import { iterationView } from './iterations.ts';
import { reviewText } from './markup.ts';
import { mergeBox } from './merge.ts';
import { pullSection, requestActions, reviewersSection } from './sidebar.ts';

function header(repo: Repo, request: PullRequestDetails): TemplateResult {
  const { id, title, state, status, owner, createdAt, description, descriptionHtml, commentCount } = request;
  const [from, into] = [endName(request.source, repo.name), endName(request.target, repo.name)];
  return html`<div class="section changeset-head request-head">
    <div class="section-head">
      <h2>${title} <span class="muted">#${id}</span></h2>
      <div class="row">${requestActions(repo, request)}</div>
    </div>
    ${description ? reviewText(descriptionHtml) : nothing}
    <div class="changeset-facts">
      <span class="row">${stateBadge(state)}${voteBadge(status)}</span>
      <span class="grow"
        >${msg(html`${participant(owner)} offered ${from} for ${into} ${ago(createdAt)}`)}</span
      >
      <a href="#discussion">${msg(str`Comments: ${commentCount}`)}</a>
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
    source('pullRequest.get', { repo: repo.id, id }, about(repo, 'pullRequest.', 'comment.')),
    (request) => [
      html`<div class="with-aside">
        <div class="stack">${header(repo, request)}${problemNotice(request)}${mergeBox(repo, request)}</div>
        <div class="stack">${reviewersSection(repo, request)}${pullSection(request)}</div>
      </div>`,
      iterationView(repo, request),
    ],
  );
  return repoFrame(
    repo,
    'pullRequests',
    msg(str`Pull request #${id}`),
    html`<div class="stack">${content}</div>`,
  );
}
