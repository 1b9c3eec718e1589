import type { z } from 'zod';
import { AppError } from '../../../../schemas/errors.ts';
import * as methods from '../../../../schemas/methods/pull-requests.ts';
import { bind, type Binding } from '../../feature.ts';
import { loadChangesets } from '../../reading/browse/describe.ts';
import { pageFrom } from '../../reading/browse/offsets.ts';
import { firstParent, type Range } from '../../reading/diff/diff-pages.ts';
import type { Reviewing } from './parts.ts';
import { requireIteration, requirePullRequest } from './rights.ts';

type Between = Omit<z.output<typeof methods.getPullRequestDiff.params>, 'path'>;

/** A pull request's changesets and diffs. Only hashes from its records reach its history. */
export function contentMethods(reviewing: Reviewing): Binding[] {
  const { catalog, copies, diffs, reviews } = reviewing;

  async function rangeOf({ since, changeset, ...params }: Between): Promise<Range> {
    const request = requirePullRequest(reviewing, params);
    const iteration = requireIteration(reviews, request, params.iteration);
    const whole = copies.rangeOf(request, iteration);
    if (since !== undefined && changeset !== undefined)
      throw new AppError('invalid_input', 'give either `since` or `changeset`', { field: 'since' });
    if (since !== undefined) {
      const earlier = requireIteration(reviews, request, since, 'since');
      return { ...whole, history: copies.historyOf(request, iteration, earlier), base: earlier.head };
    }
    if (changeset === undefined) return whole;
    const head = changeset.length >= 4 && iteration.changesets.find((id) => id.startsWith(changeset));
    if (head) return { ...whole, head, base: await firstParent(whole.history, head) };
    throw new AppError('not_found', `iteration ${iteration.number} has no changeset \`${changeset}\``, {
      field: 'changeset',
    });
  }

  return [
    bind(methods.listPullRequestChangesets, async (params) => {
      const request = requirePullRequest(reviewing, params);
      const iteration = requireIteration(reviews, request, params.iteration);
      const history = copies.historyOf(request, iteration);
      const { items, next } = pageFrom(iteration.changesets, params);
      const found =
        iteration.keptBytes === null ? await Promise.all(items.map((id) => history.resolve(id))) : items;
      const ids = items.filter((id, at) => found[at] === id);
      const changesets = await loadChangesets(reviewing, catalog.requireRepo(request.targetId), history, ids);
      // Numbers and refs belong to a repository, and these changesets may be in none.
      const placeless = changesets.map(({ cut, ...changeset }) => ({
        ...changeset,
        revision: null,
        refs: [],
        refCount: 0,
        cut: cut.filter((part) => part !== 'refs'),
      }));
      return { items: placeless, next };
    }),
    bind(methods.listPullRequestDiffs, async (params) => diffs.list(await rangeOf(params), params)),
    bind(methods.getPullRequestDiff, async (params) => diffs.get(await rangeOf(params), params.path, params)),
  ];
}
