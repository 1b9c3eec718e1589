import type { Participant, PullRequest, PullRequestDetails } from '../../../../schemas/review.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Reviewing } from './parts.ts';
import { type PullRequestRecord, statusOf, voteOf } from './records.ts';
import { repoFor, rightsOn } from './rights.ts';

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
  return {
    id,
    title,
    state,
    status: statusOf(request),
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
    ended: ended && { ...ended, by: ended.byId === null ? null : describeParticipant(reviewing, ended.byId) },
    pullCommand: brief.source.repo === null ? null : storage.pullCommand(request.id, iterations.at(-1)!.head),
    pullFrom: brief.source.repo,
    may: rightsOn(reviewing, caller, request),
  };
}
