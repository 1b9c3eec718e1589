import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { live } from 'lit/directives/live.js';
import type { Repo } from '../../../schemas/methods/repos.ts';
import type { PullRequestDetails } from '../../../schemas/review.ts';
import { changeQuery, queryValue } from '../../data/location.ts';
import { call } from '../../data/rpc.ts';
import { button } from '../../parts/buttons.ts';
import { anyRevLabel, suggestRefs } from '../../parts/changesets/rev-picker.ts';
import { formDialog } from '../../parts/dialog.ts';
import { pickerField } from '../../parts/picker.ts';

/** What the address asks to see. */
export interface Shown {
  iteration: number;
  since: number | undefined;
  changeset: string | undefined;
}

export function shownOf({ iterations }: PullRequestDetails): Shown {
  const named = (name: string): number | undefined =>
    iterations.find(({ number }) => String(number) === queryValue(name))?.number;
  const iteration = named('iteration') ?? iterations.length;
  const changeset = queryValue('changeset') || undefined;
  const since = changeset ? undefined : named('since');
  return { iteration, since: since && since < iteration ? since : undefined, changeset };
}

function chooser(
  label: string,
  choices: [number | '', string][],
  chosen: number | '',
  name: string,
): TemplateResult {
  const choose = ({ target }: Event): void =>
    changeQuery(
      {
        [name]: (target as HTMLSelectElement).value,
        changeset: undefined,
        after: undefined,
        tab: queryValue('tab') ?? 'files',
      },
      { replace: false },
    );
  return html`<select aria-label=${label} @change=${choose}>
    ${choices.map(([value, text]) => html`<option value=${value} .selected=${live(value === chosen)}>${text}</option>`)}
  </select>`;
}

export function choosers(
  { iterations }: PullRequestDetails,
  { iteration, since }: Shown,
  compares: boolean,
): unknown {
  if (iterations.length < 2) return nothing;
  const earlier = (than: number): number[] =>
    iterations
      .map(({ number }) => number)
      .filter((number) => number < than)
      .reverse();
  const newest = iterations.length;
  return [
    chooser(
      msg('Iteration'),
      [
        ['', msg(str`Iteration ${newest} (newest)`)],
        ...earlier(newest).map((number): [number, string] => [number, msg(str`Iteration ${number}`)]),
      ],
      iteration === newest ? '' : iteration,
      'iteration',
    ),
    iteration > 1 && compares
      ? chooser(
          msg('Compared with'),
          [
            ['', msg('All its changes')],
            ...earlier(iteration).map((number): [number, string] => [
              number,
              msg(str`Changes since iteration ${number}`),
            ]),
          ],
          since ?? '',
          'since',
        )
      : nothing,
  ];
}

export function iterateButton(repo: Repo, { id, source, may }: PullRequestDetails): unknown {
  const holder = source.repo;
  if (!may.iterate || holder === null) return nothing;
  return button({ label: msg('New iteration…') }, () =>
    formDialog({
      title: msg('New iteration'),
      text: msg(
        'The discussion stays, and the reviewers vote anew. A push to the branch under review does this by itself.',
      ),
      fields: {
        head: pickerField(
          suggestRefs(() => holder),
          { label: anyRevLabel(repo), required: true },
        ),
      },
      action: msg('Add iteration'),
      submit: ({ head }) => call('pullRequest.addIteration', { repo: repo.id, id, head }),
    }),
  );
}
