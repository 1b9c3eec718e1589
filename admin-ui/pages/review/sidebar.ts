import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { Pencil, Trash2, UserPlus, X } from 'lucide';
import type { Repo } from '../../../schemas/methods/repos.ts';
import type { PullRequestDetails } from '../../../schemas/review.ts';
import { href, navigate } from '../../data/location.ts';
import { call, type Params } from '../../data/rpc.ts';
import { act, actionButton, button } from '../../parts/buttons.ts';
import { participant, voteBadge } from '../../parts/changesets/review-labels.ts';
import { chooserDialog } from '../../parts/chooser.ts';
import { copyBlock } from '../../parts/copy.ts';
import { confirm, dialogSpec, editDialog } from '../../parts/dialog.ts';
import { areaField, checkField, textField, type Field } from '../../parts/fields.ts';
import { section } from '../../parts/layout.ts';
import { pickerField } from '../../parts/picker.ts';
import { cloneUrl } from '../../parts/repo/clone-url.ts';
import { about } from '../../parts/repo/frame.ts';
import { suggestUsers } from '../../parts/suggestions.ts';
import { view } from '../../parts/view.ts';
import { source } from '../../data/query.ts';
import { suggestBranches } from '../../parts/changesets/rev-picker.ts';

const update = (
  repo: Repo,
  { id }: PullRequestDetails,
  changes: Omit<Params<'pullRequest.update'>, 'repo' | 'id'>,
): Promise<unknown> => call('pullRequest.update', { repo: repo.id, id, ...changes });

export function reviewersSection(repo: Repo, request: PullRequestDetails): TemplateResult {
  const { reviewers, state, may } = request;
  const add = button({ label: msg('Add'), name: msg('Add a reviewer'), icon: UserPlus, tone: 'quiet' }, () =>
    chooserDialog({
      title: msg('Add a reviewer'),
      label: msg('Name of a user'),
      suggest: suggestUsers,
      onPick: (user) => void act(() => update(repo, request, { addReviewers: [user] })),
    }),
  );
  const remove = (id: number, username: string): TemplateResult =>
    actionButton({ label: '', name: msg(str`Remove ${username}`), icon: X, tone: 'quiet danger' }, () =>
      update(repo, request, { removeReviewers: [id] }),
    );
  const list = html`<ul class="reviewers">
    ${reviewers.map(
      (reviewer) =>
        html`<li>
          <span class="grow one-line">${participant(reviewer)}</span
          >${voteBadge(state !== 'open' && reviewer.vote === 'under_review' ? 'not_reviewed' : reviewer.vote)}${may.edit ? remove(reviewer.id, reviewer.username) : nothing}
        </li>`,
    )}
  </ul>`;
  return section(
    { title: msg('Reviewers'), actions: may.edit ? add : nothing },
    reviewers.length > 0 ? list : html`<p class="muted">${msg('Nobody has been asked yet.')}</p>`,
  );
}

export function pullSection({ pullCommand, pullFrom }: PullRequestDetails): unknown {
  if (pullCommand === null || pullFrom === null) return nothing;
  return section(
    { title: msg('Try it') },
    view(source('repo.get', { repo: pullFrom }), (holder) =>
      copyBlock(
        pullCommand.replace('{url}', () => cloneUrl(holder)),
        msg('the command'),
      ),
    ),
  );
}

export const draftField = (value = false): Field<boolean> =>
  checkField({
    label: msg('Draft'),
    value,
    hint: msg('A draft cannot be merged, and its reviewers are not asked yet.'),
  });

export function requestActions(repo: Repo, request: PullRequestDetails): unknown {
  const { id, may } = request;
  const fresh = source('pullRequest.get', { repo: repo.id, id }, about(repo, 'pullRequest.'));
  const edit = (): void =>
    editDialog(request, fresh, ({ title, description, owner, target, draft }) =>
      dialogSpec({
        title: msg(str`Edit pull request #${id}`),
        fields: {
          title: textField({ label: msg('Title'), value: title, required: true }),
          description: areaField({ label: msg('Description'), value: description, rows: 8 }),
          owner: pickerField(suggestUsers, {
            label: msg('Owner'),
            value: owner.username,
            required: true,
            half: true,
          }),
          base: pickerField(
            suggestBranches(() => repo.name),
            {
              label: msg('To go into'),
              value: target.name,
              required: true,
              half: true,
              hint: msg('With another target, the reviewers vote anew.'),
            },
          ),
          draft: draftField(draft),
        },
        action: msg('Save'),
        save: (changed) => update(repo, request, changed),
      }),
    );
  const remove = (): void =>
    confirm({
      title: msg(str`Delete pull request #${id}?`),
      text: msg('Its comments and votes go too. This cannot be undone; closing it keeps them.'),
      action: msg('Delete pull request'),
      run: () =>
        call('pullRequest.delete', { repo: repo.id, id }).then(() =>
          navigate(href(`${repo.name}/pull-request`)),
        ),
    });
  return [
    may.edit ? button({ label: msg('Edit'), icon: Pencil }, edit) : nothing,
    may.delete
      ? button({ label: '', name: msg('Delete the pull request'), icon: Trash2, tone: 'danger' }, remove)
      : nothing,
  ];
}
