import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { CircleCheck, GitMerge, GitPullRequestClosed, type IconNode, TriangleAlert } from 'lucide';
import { AppError } from '../../../schemas/errors.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import type { PullRequestDetails } from '../../../schemas/review.ts';
import { source } from '../../data/query.ts';
import { call, type Result } from '../../data/rpc.ts';
import { button } from '../../parts/buttons.ts';
import { changesetLink } from '../../parts/changesets/links.ts';
import { endName, participant } from '../../parts/changesets/review-labels.ts';
import { formDialog } from '../../parts/dialog.ts';
import { areaField, checkField } from '../../parts/fields.ts';
import { ago } from '../../parts/format.ts';
import { icon } from '../../parts/icon.ts';
import type { Tone } from '../../parts/layout.ts';
import { about } from '../../parts/repo/frame.ts';
import { serverText } from '../../parts/states.ts';
import { view } from '../../parts/view.ts';

type Check = Result<'pullRequest.checkMerge'>;

const box = (tone: Tone, shape: IconNode, content: unknown, action: unknown = nothing): TemplateResult =>
  html`<section class="notice merge-box ${tone}" aria-label=${msg('Merging')}>
    ${icon(shape)}
    <div class="grow">${content}</div>
    ${action}
  </section>`;

function askToMerge(
  repo: Repo,
  { id, source, status }: PullRequestDetails,
  { head, targetHead, outcome, message }: Check,
): void {
  // The source stays as it was reviewed. The target is taken anew once the user has been told that it moved.
  let onto = targetHead!;
  const warnings = [
    ...(status === 'approved' ? [] : [msg('Its reviewers have not approved it.')]),
    ...(source.kind === 'topic'
      ? [msg('This publishes the topic, which cannot be amended afterwards.')]
      : []),
  ];
  formDialog({
    title: msg(str`Merge pull request #${id}?`),
    text: warnings.length > 0 ? warnings.join(' ') : undefined,
    fields: {
      message: areaField({ label: msg('Message of the merge'), value: message, rows: 5 }),
      fastForward:
        outcome === 'fastForward'
          ? checkField({ label: msg('Only move the target forward, without a merge commit') })
          : undefined,
    },
    action: msg('Merge'),
    async submit(values) {
      try {
        await call('pullRequest.merge', { repo: repo.id, id, head, targetHead: onto, ...values });
      } catch (error) {
        if (!(error instanceof AppError) || error.details.field !== 'targetHead') throw error;
        onto = (await call('pullRequest.checkMerge', { repo: repo.id, id })).targetHead ?? onto;
        throw new AppError(
          'conflict',
          msg('The target has moved, and nothing was merged. Merge again to go on top of it.'),
        );
      }
    },
    done: msg('Merged'),
  });
}

function prospect(repo: Repo, request: PullRequestDetails, check: Check): TemplateResult {
  const target = endName(request.target, repo.name);
  const obstacle = check.obstacle === null ? nothing : html`<p>${serverText(check.obstacle)}</p>`;
  if (check.outcome === 'impossible')
    return box(
      'warn',
      TriangleAlert,
      html`<p class="strong">${msg('It cannot be merged here.')}</p>
        ${obstacle}`,
    );
  if (check.outcome === 'conflicts')
    return box(
      'warn',
      TriangleAlert,
      html`<p class="strong">${msg(html`These files conflict with ${target}:`)}</p>
        <ul>
          ${check.conflicts.map((path) => html`<li><code>${path}</code></li>`)}
        </ul>
        <p>${msg('Merge or rebase in your own clone, and push the result.')}</p>`,
    );
  const merge = button({ label: msg('Merge…'), icon: GitMerge, tone: 'primary' }, () =>
    askToMerge(repo, request, check),
  );
  return box(
    check.obstacle === null ? 'good' : 'warn',
    CircleCheck,
    html`<p class="strong">${msg(html`No conflicts with ${target}.`)}</p>
      ${obstacle}`,
    request.may.merge && check.obstacle === null ? merge : nothing,
  );
}

/** Whether it can be merged, or how it ended. */
export function mergeBox(repo: Repo, request: PullRequestDetails): unknown {
  const { id, state, ended } = request;
  if (state === 'open') {
    const check = source(
      'pullRequest.checkMerge',
      { repo: repo.id, id },
      about(repo, 'push.finished', 'pullRequest.', 'repo.', 'protection.'),
    );
    return view(check, (found) => prospect(repo, request, found));
  }
  if (!ended) return nothing;
  const when = ago(ended.at);
  const who = ended.by && participant(ended.by);
  if (state === 'closed')
    return box(
      'plain',
      GitPullRequestClosed,
      html`<p>${who ? msg(html`${who} closed it ${when}.`) : msg(html`It was closed ${when}.`)}</p>`,
    );
  const where = ended.changeset && changesetLink(repo, { id: ended.changeset });
  return box(
    'good',
    GitMerge,
    html`<p>${who ? msg(html`${who} merged it ${when}.`) : msg(html`It was merged ${when}.`)} ${where}</p>`,
  );
}
