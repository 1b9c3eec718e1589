import { checkMerge, mergePullRequest } from '../../schemas/methods/pull-requests.ts';
import { DiffPages } from '../diff/diff-pages.ts';
import type { Feature, Foundation } from '../feature.ts';
import { gitKeeper } from '../git/review/keeper.ts';
import { hgKeeper } from '../hg/review/keeper.ts';
import { bind } from '../rpc/method-table.ts';
import { CommentHtml } from './comment-html.ts';
import { commentMethods } from './comment-methods.ts';
import { contentMethods } from './content-methods.ts';
import { Copies } from './copies.ts';
import { describeInFull } from './describe.ts';
import { Follower } from './follower.ts';
import { Merges } from './merges.ts';
import type { Reviewing } from './parts.ts';
import { pullRequestMethods } from './pull-request-methods.ts';
import type { Reviews } from './records.ts';
import { requirePullRequest } from './rights.ts';

export function openReview(foundation: Foundation, reviews: Reviews): Feature {
  const { settings, catalog, users, visits } = foundation;
  const copies = new Copies(foundation, reviews, { git: gitKeeper(settings), hg: hgKeeper(settings) });
  const reviewing: Reviewing = {
    ...foundation,
    reviews,
    copies,
    diffs: new DiffPages(foundation),
    html: new CommentHtml(foundation),
  };
  const follower = new Follower(reviewing);
  const merges = new Merges(reviewing, visits, follower);
  catalog.onRemoveRepo((transaction, repoId) => {
    for (const { id, targetId, sourceId } of reviews.pullRequests.filter('target', repoId))
      if (sourceId !== targetId) follower.tidy.within(transaction, { id, targetId, sourceId });
    reviews.forgetRepo(transaction, repoId);
  });
  users.onRemove((transaction, userId) => {
    for (const { id, reviewerIds } of reviews.pullRequests.filter('reviewer', userId, 'open'))
      reviews.pullRequests.update(transaction, id, {
        reviewerIds: reviewerIds.filter((each) => each !== userId),
      });
  });
  return {
    methods: [
      ...commentMethods(reviewing),
      ...pullRequestMethods(reviewing, follower),
      ...contentMethods(reviewing),
      bind(checkMerge, (params, caller) => merges.check(requirePullRequest(reviewing, params), caller)),
      bind(mergePullRequest, async (params, caller) => {
        await merges.merge(params, caller);
        return describeInFull(reviewing, caller, requirePullRequest(reviewing, params));
      }),
    ],
    start: () => follower.catchUp(),
    close: () => copies.close(),
  };
}
