import type { Access } from '../../../model/access/access.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { CommentRecord, PullRequestRecord, Reviews } from './records.ts';
import { repoFor } from './rights.ts';

export interface ChangesetReview {
  /** Those on the changeset itself, oldest first. */
  comments: CommentRecord[];
  /** From or to its repository, as far as the caller may read them. */
  requests: PullRequestRecord[];
  /** By anyone, on the changeset or on an iteration that has it. */
  latestVote: CommentRecord | undefined;
}

export function reviewOf(
  parts: { access: Access; catalog: Catalog },
  reviews: Reviews,
  caller: Caller,
  repoId: number,
  changeset: string,
): ChangesetReview {
  const comments = reviews.comments.filter('changeset', repoId, changeset);
  const votes = comments.filter(({ vote }) => vote !== null);
  const requests = new Map<number, PullRequestRecord>();
  for (const { pullRequestId, number } of reviews.iterations.filter('changeset', changeset)) {
    const request = reviews.pullRequests.get(pullRequestId)!;
    if (![request.sourceId, request.targetId].includes(repoId)) continue;
    if (!repoFor(parts, caller, request.targetId)) continue;
    requests.set(request.id, request);
    votes.push(...reviews.comments.filter('vote', request.id, number));
  }
  const latestVote = votes.sort((one, other) => one.id - other.id).at(-1);
  return { comments, requests: [...requests.values()], latestVote };
}
