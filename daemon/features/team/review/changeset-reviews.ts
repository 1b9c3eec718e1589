import type { Access } from '../../../model/access/access.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { CommentRecord, IterationRecord, PullRequestRecord, Reviews } from './records.ts';
import { repoFor } from './rights.ts';
import { reviewersVerdict, statusOf, type VoteParts } from './votes.ts';
import type { Vote } from '../../../../schemas/review.ts';

export interface ChangesetReview {
  /** Those on the changeset itself, oldest first. */
  comments: CommentRecord[];
  /** From or to its repository, as far as the caller may read them. */
  requests: PullRequestRecord[];
  /** By anyone, on the changeset or on an iteration that has it. */
  latestVote: CommentRecord | undefined;
  /** Those of these requests that have it. */
  iterations: IterationRecord[];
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
  const iterations: IterationRecord[] = [];
  for (const iteration of reviews.iterations.filter('changeset', changeset)) {
    const { pullRequestId, number } = iteration;
    const request = reviews.pullRequests.get(pullRequestId)!;
    if (![request.sourceId, request.targetId].includes(repoId)) continue;
    if (!repoFor(parts, caller, request.targetId)) continue;
    requests.set(request.id, request);
    iterations.push(iteration);
    votes.push(...reviews.comments.filter('vote', request.id, number));
  }
  const latestVote = votes.sort((one, other) => one.id - other.id).at(-1);
  return { comments, requests: [...requests.values()], latestVote, iterations };
}

const isVerdict = (vote: Vote | null): vote is Vote => vote === 'approved' || vote === 'rejected';

/**
 * The worst status of the open pull requests whose newest iteration has the changeset. Without one, the latest of its
 * own votes and of the approvals and rejections that iterations with it have ended on.
 */
export function changesetStatus(parts: VoteParts, { comments, requests, iterations }: ChangesetReview): Vote {
  const { reviews } = parts;
  const open = requests
    .filter(({ state }) => state === 'open')
    .filter(({ id, iteration }) =>
      iterations.some((each) => each.pullRequestId === id && each.number === iteration),
    )
    .map((request) => statusOf(parts, request));
  const worst = (['rejected', 'under_review', 'approved'] as const).find((status) => open.includes(status));
  if (worst) return worst;

  const outcomes = iterations.flatMap(({ pullRequestId, number }) => {
    const last = reviews.comments.filter('vote', pullRequestId, number).at(-1);
    const request = requests.find(({ id }) => id === pullRequestId)!;
    const verdict = reviewersVerdict({ ...request, votes: reviews.votesOn(pullRequestId, number) });
    const vote = [verdict, last?.vote ?? null].find(isVerdict);
    return last && vote ? [{ id: last.id, vote }] : [];
  });
  const votes = [...comments, ...outcomes].filter(({ vote }) => vote !== null);
  return votes.sort((one, other) => one.id - other.id).at(-1)?.vote ?? 'not_reviewed';
}
