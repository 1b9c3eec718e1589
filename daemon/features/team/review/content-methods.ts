import type { z } from 'zod';
import { AppError } from '../../../../schemas/errors.ts';
import { bind, type Binding } from '../../feature.ts';
import { loadChangesets } from '../../reading/browse/describe.ts';
import { pageFrom } from '../../reading/browse/offsets.ts';
import { firstParent, pathOf, type Range } from '../../reading/diff/diff-pages.ts';
import type { Reviewing } from './parts.ts';
import { requireIteration, requirePullRequest } from './rights.ts';
import { rangeSince } from './interdiff.ts';
import { requireChange } from './lines.ts';
import { accountOf } from '../../../model/accounts/caller.ts';
import type { RawChange } from '../../../vcs/contract/history.ts';
import { hash } from 'node:crypto';
import { filterPaced } from '../../../base/system/pace.ts';
import { anchorOf } from '../../reading/diff/file-diffs.ts';
import type { Paging } from '../../../../schemas/method.ts';
import * as methods from '../../../../schemas/methods/pull-requests.ts';

type Between = Omit<z.output<typeof methods.listPullRequestFiles.params>, keyof Paging>;

/** It changes with either side of the file. */
const digestOf = (change: RawChange): string => hash('sha256', JSON.stringify([change.before, change.after]));

/** A pull request's changesets and diffs. Only hashes from its records reach its history. */
export function contentMethods(reviewing: Reviewing): Binding[] {
  const { catalog, copies, diffs, histories, reviews, store } = reviewing;

  async function rangeOf({ since, changeset, ...params }: Between): Promise<Range> {
    const request = requirePullRequest(reviewing, params);
    const iteration = requireIteration(reviews, request, params.iteration);
    const whole = copies.rangeOf(request, iteration);
    if (since !== undefined && changeset !== undefined)
      throw new AppError('invalid_input', 'give either `since` or `changeset`', { field: 'since' });
    if (since !== undefined) {
      const earlier = requireIteration(reviews, request, since, 'since');
      const history = copies.historyOf(request, iteration, earlier);
      return rangeSince(diffs, copies.rangeOf(request, earlier), { ...whole, history });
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
    bind(methods.listPullRequestFiles, async (params, { user }) => {
      const changes = await diffs.changesIn(await rangeOf(params));
      const whole = await rangeOf({ repo: params.repo, id: params.id, iteration: params.iteration });
      const marks = new Set(
        user ? reviews.viewed.filter('pullRequest', params.id, user.id).map(({ digest }) => digest) : [],
      );
      const viewed =
        marks.size > 0
          ? await filterPaced(await diffs.changesIn(whole), (each) => marks.has(digestOf(each)))
          : [];
      const viewedPaths = new Set(viewed.map(pathOf));
      const { items, next } = pageFrom(changes, params);
      const files = items.map((change) => {
        const { path, shownPath } = histories.describePath(pathOf(change));
        return {
          path,
          shownPath,
          status: change.status,
          anchor: anchorOf(shownPath),
          isViewed: viewedPaths.has(pathOf(change)),
        };
      });
      return { items: files, next, total: changes.length };
    }),

    bind(methods.markViewed, async ({ path, viewed, ...params }, caller) => {
      const change = await requireChange(diffs, await rangeOf(params), path);
      const [userId, digest] = [accountOf(caller).id, digestOf(change)];
      return store.commit(caller, (transaction) => {
        const { id: pullRequestId } = requirePullRequest(reviewing, params);
        const mark = reviews.viewed.find('pullRequest', pullRequestId, userId, digest);
        if (viewed && !mark) reviews.viewed.insert(transaction, { pullRequestId, userId, digest });
        if (!viewed && mark) reviews.viewed.remove(transaction, mark.id);
        return {};
      });
    }),

    bind(methods.listPullRequestDiffs, async (params) => diffs.list(await rangeOf(params), params)),
    bind(methods.getPullRequestDiff, async (params) => diffs.get(await rangeOf(params), params.path, params)),
  ];
}
