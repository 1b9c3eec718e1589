import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { live } from 'lit/directives/live.js';
import { ChevronLeft, ChevronRight, type IconNode } from 'lucide';
import { isBranchLike, revOf } from '../../../schemas/revisions.ts';
import { changeQuery, queryValue } from '../../data/location.ts';
import { source } from '../../data/query.ts';
import type { Result } from '../../data/rpc.ts';
import { summaryLink } from '../../parts/changesets/changeset-log.ts';
import { changesetLink, person, revLabel } from '../../parts/changesets/links.ts';
import { chooseBranch } from '../../parts/changesets/rev-picker.ts';
import { ago } from '../../parts/format.ts';
import { icon } from '../../parts/icon.ts';
import { about } from '../../parts/repo/frame.ts';
import { view } from '../../parts/view.ts';
import { type FilePlace, placeHref } from './place.ts';

/** The bar shows only the first line of the message. */
const SUMMARY_BYTES = 2000;

function followBox({ repo, rev, ref }: FilePlace, changeset: Result<'changeset.get'>): TemplateResult {
  const followed = queryValue('branch');
  const name = changeset.branch ?? changeset.refs.find(({ kind }) => kind === 'branch')?.name;
  const current = isBranchLike(ref) ? rev : name && revOf({ kind: 'branch', name });
  const toggle = (event: Event): void => {
    if (followed || current) return changeQuery({ branch: followed ? undefined : current });
    // A Git commit can be on many branches, so the user must choose one.
    event.preventDefault();
    chooseBranch(repo.id, [], (branch) => changeQuery({ branch }));
  };
  return html`<label class="row">
    <input
      type="checkbox"
      .checked=${live(Boolean(followed))}
      @click=${toggle}
    />${followed ? msg(str`Follow ${revLabel(followed)}`) : msg('Follow current branch')}
  </label>`;
}

/** The changeset that is being shown, perhaps with steps to the ones before and after it. */
export function revisionBar(place: FilePlace, kind: string, hasSteps: boolean): TemplateResult {
  const { repo, id, entry } = place;
  const step = (to: string | null, label: string, shape: IconNode): TemplateResult =>
    to
      ? html`<a
          class="button"
          aria-label=${label}
          title=${label}
          href=${placeHref(place, kind, entry.path, to)}
          >${icon(shape)}</a
        >`
      : html`<button type="button" class="button" aria-label=${label} disabled>${icon(shape)}</button>`;
  const changeset = source(
    'changeset.get',
    { repo: repo.id, rev: id, branch: queryValue('branch'), messageBytes: SUMMARY_BYTES },
    about(repo, 'push.finished'),
  );
  const steps = (found: Result<'changeset.get'>): TemplateResult =>
    html`${followBox(place, found)}
      <div class="switch">
        ${step(found.previous, msg('Previous revision'), ChevronLeft)}${step(found.next, msg('Next revision'), ChevronRight)}
      </div>`;
  return html`<div class="revision-bar">
    ${view(
      changeset,
      (found) =>
        html`<span class="strong">${person(found.author)}</span>
          <span class="grow one-line">${summaryLink(repo, found)}</span>
          <span class="muted">${ago(found.date)}</span>${changesetLink(repo, found)}
          ${hasSteps ? steps(found) : nothing}`,
    )}
  </div>`;
}
