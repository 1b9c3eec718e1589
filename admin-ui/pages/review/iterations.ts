import { msg, str } from '@lit/localize';
import { html, nothing, type TemplateResult } from 'lit';
import { live } from 'lit/directives/live.js';
import type { Changeset } from '../../../schemas/browse.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import type { PullRequestDetails } from '../../../schemas/review.ts';
import { changeQuery, href, queryValue } from '../../data/location.ts';
import { fixedSource } from '../../data/query.ts';
import { call } from '../../data/rpc.ts';
import { button } from '../../parts/buttons.ts';
import { changesetLog } from '../../parts/changesets/changeset-log.ts';
import { shortName } from '../../parts/changesets/links.ts';
import { anyRevLabel, suggestRefs } from '../../parts/changesets/rev-picker.ts';
import { pullRequestPath } from '../../parts/changesets/review-labels.ts';
import { formDialog } from '../../parts/dialog.ts';
import { section } from '../../parts/layout.ts';
import { worded } from '../../parts/names.ts';
import { pagedList } from '../../parts/paged-list.ts';
import { pickerField } from '../../parts/picker.ts';
import { notice } from '../../parts/states.ts';
import { diffList } from '../diff/diff-list.ts';
import { diffTools } from '../diff/options.ts';
import type { DiffOrigin } from '../diff/origin.ts';
import { discussion } from './discussion.ts';

/** What the address asks to see. */
interface Shown {
  iteration: number;
  since: number | undefined;
  changeset: string | undefined;
}

function shownOf({ iterations }: PullRequestDetails): Shown {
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
      { [name]: (target as HTMLSelectElement).value, changeset: undefined, after: undefined },
      { replace: false },
    );
  return html`<select aria-label=${label} @change=${choose}>
    ${choices.map(([value, text]) => html`<option value=${value} .selected=${live(value === chosen)}>${text}</option>`)}
  </select>`;
}

function choosers({ iterations }: PullRequestDetails, { iteration, since }: Shown): unknown {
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
    iteration > 1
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

function iterateButton(repo: Repo, { id, source, may }: PullRequestDetails): unknown {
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

function changesets(repo: Repo, request: PullRequestDetails, { iteration }: Shown): TemplateResult {
  const addressOf = (changeset: string): string =>
    href(pullRequestPath(repo.name, request.id), { iteration: queryValue('iteration'), changeset });
  return pagedList<Changeset>({
    source: (paging) =>
      fixedSource('pullRequest.listChangesets', { repo: repo.id, id: request.id, iteration, ...paging }),
    columns: (rows) => changesetLog(repo, rows, { graph: 'within', addressOf }),
    empty: { title: worded(repo, msg('No commits'), msg('No changesets')) },
  });
}

/** The changesets and the diff of the chosen iteration, with the discussion. */
export function iterationView(repo: Repo, request: PullRequestDetails): unknown {
  const { id, iterations, source, may } = request;
  const shown = shownOf(request);
  const { iteration, since, changeset } = shown;
  const isNewest = iteration === iterations.length;
  const params = { repo: repo.id, id, ...shown };
  const origin: DiffOrigin = {
    list: (options) => fixedSource('pullRequest.listDiffs', { ...params, ...options }),
    get: (_ends, options) => fixedSource('pullRequest.getDiff', { ...params, ...options }),
    // Only the newest iteration links to the source repository, which may no longer have an earlier one.
    holders: {
      before: since || changeset ? undefined : repo,
      after: isNewest && source.repo !== null ? { name: source.repo } : undefined,
    },
  };
  const showAll = button({ label: msg('Show all changes') }, () =>
    changeQuery({ changeset: undefined }, { replace: false }),
  );
  return [
    section(
      {
        title: worded(repo, msg('Commits'), msg('Changesets')),
        actions: [choosers(request, shown), iterateButton(repo, request)],
      },
      changesets(repo, request, shown),
    ),
    changeset
      ? notice(
          'info',
          msg(html`Only the changes of <code>${shortName({ id: changeset })}</code> are shown.`),
          showAll,
        )
      : nothing,
    discussion({
      repo,
      topic: { repo: repo.id, pullRequestId: id },
      iteration,
      iterations,
      sides: changeset ? [] : since ? ['n'] : ['o', 'n'],
      mayVote: may.vote && isNewest,
      mayClose: may.vote,
      diff: (notes) => diffList({ ...origin, notes }, diffTools()),
    }),
  ];
}
