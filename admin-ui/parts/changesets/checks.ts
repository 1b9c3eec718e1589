import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { CircleAlert, CircleCheck, CircleX, Hourglass } from 'lucide';
import { type CheckState, worstState } from '../../../schemas/check-states.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import type { Status } from '../../../schemas/methods/statuses.ts';
import { partOf, source, type Source } from '../../data/query.ts';
import { ago } from '../format.ts';
import { icon } from '../icon.ts';
import { badge } from '../layout.ts';
import { about } from '../repo/frame.ts';
import { refreshed } from '../view.ts';

const looks = {
  success: ['good', CircleCheck],
  pending: ['warn', Hourglass],
  failure: ['bad', CircleX],
  error: ['bad', CircleAlert],
} as const;

const stateNames = (): Record<CheckState, string> => ({
  success: msg('Passed'),
  pending: msg('Running'),
  failure: msg('Failed'),
  error: msg('Error'),
});

export const statusesOf = (repo: Repo, changesets: string[]): Source<Status[]> =>
  partOf(source('status.list', { repo: repo.id, changesets }, about(repo, 'status.')), ({ items }) => items);

/** A small sign for all the checks of a changeset. */
export function checkMark(state: CheckState | null): unknown {
  if (state === null) return nothing;
  const [label, [tone, shape]] = [msg(str`Checks: ${stateNames()[state]}`), looks[state]];
  return html`<span class="check-mark ${tone}" role="img" aria-label=${label} title=${label}
    >${icon(shape)}</span
  >`;
}

export const checkMarkIn = (statuses: Status[], id: string): unknown =>
  checkMark(worstState(statuses.filter(({ changeset }) => changeset === id)));

function checkRow({ name, state, url, description, updatedAt }: Status): TemplateResult {
  const [tone, shape] = looks[state];
  const details = html`<a
    href=${url!}
    rel="noreferrer"
    target="_blank"
    aria-label=${msg(str`Details of ${name}`)}
    >${msg('Details')}</a
  >`;
  return html`<li>
    ${badge(stateNames()[state], tone, shape)}<strong>${name}</strong>
    <span class="muted grow one-line">${description}</span
    ><span class="muted">${ago(updatedAt)}</span>${url ? details : nothing}
  </li>`;
}

/** Each check of a changeset, kept up to date. Nothing if there is none. */
export const checkList = (repo: Repo, id: string): TemplateResult =>
  refreshed([], statusesOf(repo, [id]), (statuses) => {
    const own = statuses.filter(({ changeset }) => changeset === id);
    return own.length > 0
      ? html`<ul class="checks" aria-label=${msg('Checks')}>
          ${own.map(checkRow)}
        </ul>`
      : nothing;
  });
