import type { Belongings } from '../../../model/accounts/belongings.ts';
import type { Turns } from '../../../vcs/changes/turns.ts';
import type { VcsTools } from '../../../vcs/contract/tools.ts';
import type { Feature } from '../../feature.ts';
import { DiffPages } from '../../reading/diff/diff-pages.ts';
import { CommentHtml } from './comment-html.ts';
import { commentMethods } from './comment-methods.ts';
import { contentMethods } from './content-methods.ts';
import { Copies } from './copies.ts';
import { forgetReviewer, pullRequestsOf } from './leaving.ts';
import type { Reviewing } from './parts.ts';
import { pullRequestMethods } from './pull-request-methods.ts';
import { PullRequestSync } from './pull-request-sync.ts';
import type { Reviews } from './records.ts';

interface Parts extends Omit<Reviewing, 'reviews' | 'copies' | 'diffs' | 'html'> {
  belongings: Belongings;
  turns: Turns;
  reviewStorage: VcsTools['reviewStorage'];
}

export function openReview(
  parts: Parts,
  reviews: Reviews,
): Feature & { reviewing: Reviewing; sync: PullRequestSync } {
  const { catalog, users } = parts;
  const copies = new Copies(parts, reviews, parts.reviewStorage);
  const reviewing: Reviewing = {
    ...parts,
    reviews,
    copies,
    diffs: new DiffPages(parts),
    html: new CommentHtml(parts),
  };
  const sync = new PullRequestSync(reviewing);

  catalog.onRemoveRepo((transaction, repoId) => {
    for (const { id, targetId, sourceId } of reviews.pullRequests.filter('target', repoId))
      if (sourceId !== targetId) sync.tidy.within(transaction, { id, targetId, sourceId });
    reviews.forgetRepo(transaction, repoId);
  });
  users.onRemove((transaction, userId) => forgetReviewer(transaction, reviews, userId));
  parts.belongings.register((userId) => pullRequestsOf(reviewing, userId));
  return {
    reviewing,
    sync,
    methods: [
      ...commentMethods(reviewing),
      ...pullRequestMethods(reviewing, sync),
      ...contentMethods(reviewing),
    ],
    background: sync.reader,
    close: () => copies.close(),
  };
}
