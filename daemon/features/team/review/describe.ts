import type { Participant, PullRequest, PullRequestDetails } from '../../../../schemas/review.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Reviewing } from './parts.ts';
import { type PullRequestRecord, voteOf } from './records.ts';
import { repoFor, requireIteration, rightsOn } from './rights.ts';
import { statusOf } from './votes.ts';
import { isSameEnd } from './ends.ts';
import { worstState } from '../../../../schemas/check-states.ts';

export function describeParticipant({ users }: { users: Users }, id: number): Participant {
  const former = users.former.get(id);
  const user = former ?? users.find(id);
  const name = user ? `${user.firstName} ${user.lastName}`.trim() : '';
  return { id, username: users.nameOf(id), name, ...(former && { isDeleted: true }) };
}

export function describePullRequest(
  reviewing: Reviewing,
  caller: Caller,
  request: PullRequestRecord,
): PullRequest {
  const { id, title, state, createdAt, updatedAt } = request;
  const { head } = requireIteration(reviewing.reviews, request);
  return {
    id,
    title,
    state,
    draft: request.draft ?? false,
    head,
    checks: worstState(reviewing.statuses.of(request.targetId, head)),
    isQueued: request.queued !== undefined,
    status: statusOf(reviewing, request),
    owner: describeParticipant(reviewing, request.ownerId),
    source: { ...request.source, repo: repoFor(reviewing, caller, request.sourceId)?.name ?? null },
    target: { ...request.target, repo: reviewing.catalog.requireRepo(request.targetId).name },
    reviewers: request.reviewerIds.map((userId) => ({
      ...describeParticipant(reviewing, userId),
      vote: voteOf(request, userId),
    })),
    commentCount: reviewing.reviews.comments.count('said', id),
    createdAt,
    updatedAt,
  };
}

function describeQueue(reviewing: Reviewing, request: PullRequestRecord): PullRequestDetails['queue'] {
  const { reviews } = reviewing;
  const { id, targetId, target, queued } = request;
  if (!queued) return null;
  const line = reviews.pullRequests
    .filter('queued', targetId)
    .filter((other) => isSameEnd(other.target, target));
  const candidate = reviews.candidateOf(request);
  return {
    by: describeParticipant(reviewing, queued.by.user!.id),
    method: queued.method,
    position: line.findIndex((other) => other.id === id) + 1,
    candidate: candidate?.isOffered ? candidate.changeset : null,
  };
}

export async function describeInFull(
  reviewing: Reviewing,
  caller: Caller,
  request: PullRequestRecord,
): Promise<PullRequestDetails> {
  const { catalog, copies, html, reviews } = reviewing;
  const { description, markup, ended } = request;
  const brief = describePullRequest(reviewing, caller, request);
  const iterations = reviews.iterations.filter('pullRequest', request.id);
  const storage = copies.storageOf(catalog.requireRepo(request.targetId));
  const [descriptionHtml = ''] = await html.render([{ text: description, markup }], brief.target.repo);
  return {
    ...brief,
    description,
    descriptionHtml,
    iterations: iterations.map((each) => ({ ...each, changesetCount: each.changesets.length })),
    problem: request.problem ?? null,
    queue: describeQueue(reviewing, request),
    queueProblem: request.queueProblem ?? null,
    ended: ended && { ...ended, by: ended.byId === null ? null : describeParticipant(reviewing, ended.byId) },
    pullCommand: brief.source.repo === null ? null : storage.pullCommand(request.id, iterations.at(-1)!.head),
    pullFrom: brief.source.repo,
    may: rightsOn(reviewing, caller, request),
  };
}
