import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import {
  CircleCheck,
  GitMerge,
  GitPullRequestClosed,
  ListOrdered,
  TriangleAlert,
  type IconNode,
} from 'lucide';
import type { Repo } from '../../../schemas/methods/repos.ts';
import type { Missing, PullRequestDetails } from '../../../schemas/review.ts';
import { source } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { actionButton, button } from '../../parts/buttons.ts';
import { checkList } from '../../parts/changesets/checks.ts';
import { changesetLink, shortName } from '../../parts/changesets/links.ts';
import { endName, participant } from '../../parts/changesets/review-labels.ts';
import { ago } from '../../parts/format.ts';
import { icon } from '../../parts/icon.ts';
import { badge, type Tone } from '../../parts/layout.ts';
import { about } from '../../parts/repo/frame.ts';
import { serverText } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';
import { askToMerge, type MergeCheck } from './merge-dialog.ts';

/** After these, a pull request may lack more or less than before. */
export const REVIEW_EVENTS = ['pullRequest.', 'comment.', 'status.', 'protection.', 'repo.'];

const box = (tone: Tone, shape: IconNode, content: unknown, actions: unknown = nothing): TemplateResult =>
  html`<section class="merge-box" aria-label=${msg('Merging')}>
    <div class="notice ${tone}">
      ${icon(shape)}
      <div class="grow">${content}</div>
      <div class="row">${actions}</div>
    </div>
  </section>`;

function missingText({ kind, names, count = 0, path, message }: Missing): unknown {
  const who = names.join(', ');
  switch (kind) {
    case 'draft':
      return msg('It is a draft.');
    case 'rejection':
      return msg(str`Not approved by ${who}.`);
    case 'approvals':
      return msg(str`Approvals still needed, by writers other than the author: ${count}`);
    case 'reviewers':
      return msg(str`Waiting for ${who}.`);
    case 'threads':
      return msg(str`Unresolved threads: ${count}`);
    case 'check':
      return msg(html`The check <code>${who}</code> has not passed.`);
    case 'codeOwners': {
      const files = html`<code>${path}</code>${count > 1 ? ` (+${count - 1})` : ''}`;
      return who ? msg(html`An owner must approve ${files}: ${who}`) : serverText(message);
    }
  }
}

function queueNote(repo: Repo, { queue, queueProblem }: PullRequestDetails): unknown {
  if (queue && repo.archived)
    return html`<p>${msg('The merge queue waits while the repository is archived.')}</p>`;
  if (!queue)
    return (
      queueProblem && html`<p>${msg('It had to leave the merge queue.')} ${serverText(queueProblem)}</p>`
    );
  const { by, position, candidate } = queue;
  const built =
    candidate &&
    html`<p>${msg(html`The merged result <code>${shortName({ id: candidate })}</code> is being built.`)}</p>
      ${checkList(repo, candidate)}`;
  return html`<p>
      ${msg(html`${participant(by)} put it in the merge queue, where it is number ${position}.`)}
    </p>
    ${built}`;
}

function actions(repo: Repo, request: PullRequestDetails, check: MergeCheck): unknown {
  const { id, may, draft, queue } = request;
  const one = { repo: repo.id, id };
  if (draft)
    return may.edit
      ? actionButton({ label: msg('Ready for review') }, () =>
          call('pullRequest.update', { ...one, draft: false }),
        )
      : nothing;
  if (queue)
    return may.edit || may.merge
      ? actionButton({ label: msg('Take out of the queue') }, () => call('pullRequest.dequeue', one))
      : nothing;
  if (!check.mayQueue) return nothing;
  const isReady = check.missing.length === 0;
  return [
    button({ label: msg('Merge when ready…'), tone: isReady ? undefined : 'primary' }, () =>
      askToMerge(repo, request, check, true),
    ),
    check.obstacle === null
      ? button({ label: msg('Merge…'), icon: GitMerge, tone: isReady ? 'primary' : undefined }, () =>
          askToMerge(repo, request, check, false),
        )
      : nothing,
  ];
}

function openRequestBox(repo: Repo, request: PullRequestDetails, check: MergeCheck): TemplateResult {
  const { outcome, conflicts, mayQueue } = check;
  const target = endName(request.target, repo.name);
  // Where queueing would do, the obstacle only repeats what is missing.
  const obstacle = mayQueue || outcome === 'conflicts' ? null : check.obstacle;
  // The queue has the required checks run on its own result.
  const missing = check.missing.filter(
    ({ kind, isRequired }) => !(request.queue && kind === 'check' && isRequired),
  );
  const items = [
    ...(obstacle === null ? [] : [serverText(obstacle)]),
    ...conflicts.map((path) => msg(html`<code>${path}</code> conflicts with ${target}.`)),
    ...missing.map(
      (each) => html`${missingText(each)} ${each.isRequired ? badge(msg('required')) : nothing}`,
    ),
  ];
  const [tone, shape, headline] = request.queue
    ? (['info', ListOrdered, msg('It will be merged when it is ready.')] as const)
    : items.length === 0
      ? (['good', CircleCheck, msg(html`Ready to merge into ${target}.`)] as const)
      : ([
          'warn',
          TriangleAlert,
          outcome === 'impossible' ? msg('It cannot be merged here.') : msg('Not ready to merge.'),
        ] as const);
  const content = html`<p class="strong">${headline}</p>
    ${
      items.length > 0
        ? html`<ul class="missing">
            ${items.map((item) => html`<li>${item}</li>`)}
          </ul>`
        : nothing
    }
    ${conflicts.length > 0 ? html`<p>${msg('Merge or rebase in your own clone, and push the result.')}</p>` : nothing}
    ${queueNote(repo, request)}${request.queue?.candidate ? nothing : checkList(repo, request.head)}`;
  return box(tone, shape, content, actions(repo, request, check));
}

/** What keeps it from being merged, or how it ended. */
export function mergeBox(repo: Repo, request: PullRequestDetails): unknown {
  const { id, state, ended, may } = request;
  if (state === 'open') {
    const check = source(
      'pullRequest.checkMerge',
      { repo: repo.id, id },
      about(repo, 'push.finished', 'file.', ...REVIEW_EVENTS),
    );
    return view(check, (found) => openRequestBox(repo, request, found));
  }
  if (!ended) return nothing;
  const when = ago(ended.at);
  const who = ended.by && participant(ended.by);
  if (state === 'closed')
    return box(
      'plain',
      GitPullRequestClosed,
      html`<p>${who ? msg(html`${who} closed it ${when}.`) : msg(html`It was closed ${when}.`)}</p>`,
      may.reopen
        ? actionButton({ label: msg('Reopen') }, () => call('pullRequest.reopen', { repo: repo.id, id }))
        : nothing,
    );
  const where = ended.changeset && changesetLink(repo, { id: ended.changeset });
  return box(
    'good',
    GitMerge,
    html`<p>${who ? msg(html`${who} merged it ${when}.`) : msg(html`It was merged ${when}.`)} ${where}</p>
      ${ended.warning && html`<p>${msg('Its source was not deleted.')} ${serverText(ended.warning)}</p>`}`,
  );
}
