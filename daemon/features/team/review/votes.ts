// Whose votes count. Where a protection requires pull requests, the author has no say in that.

import type { Policy } from '../../../vcs/contract/rules.ts';
import type { Access } from '../../../model/access/access.ts';
import type { UserRecord, Users } from '../../../model/accounts/users.ts';
import { openerOf, rejecterIdsOf, voteOf, type PullRequestRecord, type Reviews } from './records.ts';
import { actingAs } from '../../../model/accounts/caller.ts';
import type { Vote } from '../../../../schemas/review.ts';
import { repoFor, rulesOf } from './rights.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';

export interface VoteParts {
  users: Users;
  access: Access;
  catalog: Catalog;
  policy: Policy;
  reviews: Reviews;
}

/** Who cannot approve it: its owner, whoever opened it, and whoever pushed its newest head. */
function authorIdsOf({ reviews }: { reviews: Reviews }, request: PullRequestRecord): number[] {
  return [request.ownerId, openerOf(request), ...(reviews.iterationOf(request)?.pusherIds ?? [])];
}

/** Whether this user's approval would count. */
export function mayApprove(
  parts: VoteParts,
  request: PullRequestRecord,
  user: UserRecord | undefined,
): user is UserRecord {
  if (!user?.active || authorIdsOf(parts, request).includes(user.id)) return false;
  return repoFor(parts, actingAs(user), request.targetId, 'write') !== undefined;
}

/** Of the newest iteration. */
export const approversOf = (parts: VoteParts, request: PullRequestRecord): UserRecord[] =>
  request.votes
    .filter(({ vote }) => vote === 'approved')
    .map(({ userId }) => parts.users.find(userId))
    .filter((user) => mayApprove(parts, request, user));

/** By the reviewers alone. */
export function reviewersVerdict(request: PullRequestRecord): Vote {
  const votes = request.reviewerIds.map((id) => voteOf(request, id));
  if (votes.includes('rejected')) return 'rejected';
  return votes.length > 0 && votes.every((vote) => vote === 'approved') ? 'approved' : 'under_review';
}

export function statusOf(parts: VoteParts, request: PullRequestRecord): Vote {
  const { requirePullRequest, requiredApprovals } = rulesOf(parts, request);
  if (!requirePullRequest) return reviewersVerdict(request);
  if (rejecterIdsOf(request).length > 0) return 'rejected';
  return approversOf(parts, request).length >= Math.max(1, requiredApprovals) ? 'approved' : 'under_review';
}
