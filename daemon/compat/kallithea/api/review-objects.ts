// Comments, votes and pull requests, as Kallithea's API gives them.
import { fromExact } from '../../../features/reading/browse/names.ts';
import { reviewOf } from '../../../features/team/review/changeset-reviews.ts';
import type { CommentRecord, PullRequestRecord, RefName } from '../../../features/team/review/records.ts';
import { repoFor, requireIteration } from '../../../features/team/review/rights.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { Call } from './call.ts';
import { type ApiObject, localTime } from './objects.ts';

const NO_ANCESTOR = '0'.repeat(40);

const inUrl = (name: string): string => name.split('/').map(encodeURIComponent).join('/');

const refParts = ({ kind, name }: RefName, id: string): string[] => [
  kind === 'bookmark' ? 'book' : kind,
  name,
  id,
];

const commentObject = ({ services }: Call, { id, authorId, createdAt, text }: CommentRecord): ApiObject => ({
  comment_id: id,
  username: services.users.nameOf(authorId),
  created_on: localTime(createdAt),
  text,
});

const voteObject = ({ services }: Call, { vote, createdAt, authorId }: CommentRecord): ApiObject => ({
  status: vote,
  modified_at: localTime(createdAt),
  reviewer: services.users.nameOf(authorId),
});

/** Kallithea asks for the source, and our own methods for the target. A source that is gone hides nothing. */
export const mayRead = ({ services, caller }: Call, { sourceId, targetId }: PullRequestRecord): boolean =>
  repoFor(services, caller, targetId) !== undefined &&
  (repoFor(services, caller, sourceId) !== undefined || !services.catalog.findRepo(sourceId));

export function pullRequestObject(call: Call, request: PullRequestRecord): ApiObject {
  const { catalog, users, siteUrl, settings } = call.services;
  const { id } = request;
  const [target, source] = [catalog.requireRepo(request.targetId), catalog.findRepo(request.sourceId)];
  const { head, base, changesets } = requireIteration(call.reviews, request);
  const comments = call.reviews.comments.filter('pullRequest', id);
  const counts = call.reviews.iterations.filter('pullRequest', id).map((each) => each.changesets.length);
  return {
    pull_request_id: id,
    url: `${settings.url_prefix}/${inUrl(target.name)}/pull-request/${id}/_/${inUrl(request.source.name)}`,
    reviewers: request.reviewerIds.map((userId) => ({ username: users.nameOf(userId) })),
    revisions: changesets.toReversed(),
    owner: users.nameOf(request.ownerId),
    title: request.title,
    description: request.description || 'No description',
    org_repo_url: source ? `${siteUrl.base}/${inUrl(source.name)}` : null,
    org_ref_parts: refParts(request.source, head),
    other_ref_parts: refParts(request.target, base ?? NO_ANCESTOR),
    status: request.state === 'open' ? 'new' : 'closed',
    comments: comments.map((comment) => commentObject(call, comment)),
    statuses: comments
      .filter(({ vote }) => vote !== null)
      .flatMap((comment) =>
        Array<ApiObject>(counts[(comment.iteration ?? 1) - 1] ?? 0).fill(voteObject(call, comment)),
      ),
    created_on: localTime(request.createdAt),
    updated_on: localTime(request.updatedAt),
  };
}

export const pullRequestsTo = (call: Call, repo: RepoRecord): ApiObject[] =>
  call.reviews.pullRequests
    .filter('target', repo.id)
    .filter((request) => mayRead(call, request))
    .sort((one, other) => one.id - other.id)
    .map((request) => pullRequestObject(call, request));

function inlineComments(call: Call, comments: CommentRecord[]): unknown[] {
  const files = new Map<string, Record<string, ApiObject[]>>();
  for (const comment of comments) {
    if (comment.path === null || comment.line === null) continue;
    const path = call.services.histories.showPath(fromExact(comment.path));
    const lines = files.get(path) ?? {};
    files.set(path, lines);
    (lines[comment.line] ??= []).push(commentObject(call, comment));
  }
  return [...files].sort(([one], [other]) => (one < other ? -1 : 1));
}

/** The keys that the flags of `get_changeset` add. */
export function reviewData(
  call: Call,
  repo: RepoRecord,
  changeset: string,
  flags: { with_reviews?: boolean; with_comments?: boolean; with_inline_comments?: boolean },
): ApiObject {
  const { comments, latestVote } = reviewOf(call.services, call.reviews, call.caller, repo.id, changeset);
  const general = comments.filter(({ line }) => line === null);
  return {
    ...(flags.with_reviews && { reviews: latestVote ? [voteObject(call, latestVote)] : [] }),
    ...(flags.with_comments && { comments: general.map((comment) => commentObject(call, comment)) }),
    ...(flags.with_inline_comments && { inline_comments: inlineComments(call, comments) }),
  };
}
