// What becomes of pull requests when their owner or a reviewer leaves.
import type { Transaction } from '../../../base/store/store.ts';
import { type Owned, whereIn } from '../../../model/accounts/belongings.ts';
import type { UserRecord } from '../../../model/accounts/users.ts';
import { recordUpdate } from './events.ts';
import type { Reviewing } from './parts.ts';
import { type PullRequestRecord, type Reviews, voteOf } from './records.ts';
import { canRead } from './rights.ts';

type Parts = Pick<Reviewing, 'users' | 'access' | 'catalog' | 'reviews'>;

const hasVoted = (request: PullRequestRecord, userId: number): boolean =>
  voteOf(request, userId) !== 'not_reviewed';

/** The open pull requests that a user owns, and those that still wait for their first vote. */
export function pullRequestsOf(parts: Parts, userId: number): Owned[] {
  const { pullRequests } = parts.reviews;
  function owned(kind: 'pullRequest' | 'review', { id, title, targetId }: PullRequestRecord): Owned {
    const target = parts.catalog.repos.get(targetId)!;
    function handOver(transaction: Transaction, heir: UserRecord): boolean {
      if (!canRead(parts, heir.id, targetId)) return false;
      const { ownerId, openerId = ownerId, reviewerIds } = pullRequests.get(id)!;
      const reviewers = [...new Set(reviewerIds.map((each) => (each === userId ? heir.id : each)))];
      const changes =
        kind === 'review' ? { reviewerIds: reviewers } : { ownerId: heir.id, heirId: heir.id, openerId };
      const request = pullRequests.update(transaction, id, changes)!;
      const added = kind === 'review' && !reviewerIds.includes(heir.id) ? [heir.id] : [];
      recordUpdate(parts, transaction, request, [kind === 'review' ? 'reviewers' : 'owner'], added);
      return true;
    }
    return { kind, id, name: title, ...whereIn(target, `pull-request/${id}`), handOver };
  }
  const openAs = (role: 'owner' | 'reviewer'): PullRequestRecord[] =>
    pullRequests.filter(role, userId, 'open').filter(({ targetId }) => parts.catalog.findRepo(targetId));
  const awaited = openAs('reviewer').filter((request) => !hasVoted(request, userId));
  return [
    ...openAs('owner').map((request) => owned('pullRequest', request)),
    ...awaited.map((request) => owned('review', request)),
  ];
}

/** A reviewer who has voted stays, or their rejection would turn into an approval. */
export function forgetReviewer(transaction: Transaction, { pullRequests }: Reviews, userId: number): void {
  for (const request of pullRequests.filter('reviewer', userId, 'open'))
    if (!hasVoted(request, userId))
      pullRequests.update(transaction, request.id, {
        reviewerIds: request.reviewerIds.filter((each) => each !== userId),
      });
}
