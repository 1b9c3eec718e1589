// GitHub's forms of pull requests and their comments.

import { repoFor, requireIteration } from '../../features/team/review/rights.ts';
import { voteOf, type CommentRecord, type PullRequestRecord } from '../../features/team/review/records.ts';
import {
  isoTime,
  nodeId,
  ownerObject,
  repoApiUrl,
  repoObject,
  userObject,
  type Json,
  type View,
} from './objects.ts';
import { pageUrl } from '../../base/http/site-url.ts';
import { actingAs } from '../../model/accounts/caller.ts';
import { ownerNameOf } from './names.ts';
import type { RepoRecord } from '../../model/repos/records.ts';

/** The lines of further files are not counted. */
const MOST_FILES_COUNTED = 300;

/** As lists have it. */
export async function pullSummary(view: View, request: PullRequestRecord): Promise<Json> {
  const { parts, base, viewer } = view;
  const { id, title, description, state, ended, source, target, queued } = request;
  const [repo, sourceRepo] = [
    parts.catalog.requireRepo(request.targetId),
    repoFor(parts, viewer, request.sourceId),
  ];
  const iteration = requireIteration(parts.reviews, request);
  const [api, page] = [repoApiUrl(view, repo), pageUrl(base, `${repo.name}/pull-request/${id}`)];
  const links = {
    self: `${api}/pulls/${id}`,
    html: page,
    issue: `${api}/issues/${id}`,
    comments: `${api}/issues/${id}/comments`,
    review_comments: `${api}/pulls/${id}/comments`,
    review_comment: `${api}/pulls/comments{/number}`,
    commits: `${api}/pulls/${id}/commits`,
    statuses: `${api}/statuses/${iteration.head}`,
  };
  const { self, html: _, ...urls } = links;
  const end = async (holder: RepoRecord | undefined, ref: string, sha: string): Promise<Json> => ({
    label: holder ? `${ownerNameOf(holder)}:${ref}` : ref,
    ref,
    sha,
    user: holder ? ownerObject(view, holder) : userObject(view, request.ownerId),
    repo: holder ? await repoObject(view, holder) : null,
  });
  const owner = parts.users.find(request.ownerId);
  return {
    id,
    node_id: nodeId('PullRequest', id),
    number: id,
    url: self,
    html_url: page,
    diff_url: page,
    patch_url: page,
    ...Object.fromEntries(Object.entries(urls).map(([name, url]) => [`${name}_url`, url])),
    _links: Object.fromEntries(Object.entries(links).map(([name, href]) => [name, { href }])),
    state: state === 'open' ? 'open' : 'closed',
    draft: request.draft ?? false,
    title,
    body: description || null,
    user: userObject(view, request.ownerId),
    author_association: owner && repoFor(parts, actingAs(owner), repo.id, 'write') ? 'COLLABORATOR' : 'NONE',
    created_at: isoTime(request.createdAt),
    updated_at: isoTime(request.updatedAt),
    closed_at: ended && isoTime(ended.at),
    merged_at: state === 'merged' ? isoTime(ended!.at) : null,
    merge_commit_sha: ended?.changeset ?? null,
    head: await end(sourceRepo, source.name, iteration.head),
    base: await end(repo, target.name, request.targetHead ?? iteration.base ?? iteration.head),
    requested_reviewers: request.reviewerIds
      .filter((each) => voteOf(request, each) === 'not_reviewed')
      .map((each) => userObject(view, each)),
    auto_merge: queued
      ? {
          enabled_by: userObject(view, queued.by.user?.id),
          merge_method: queued.method,
          commit_title: null,
          commit_message: queued.message ?? null,
        }
      : null,
    locked: false,
    active_lock_reason: null,
    assignee: null,
    milestone: null,
    assignees: [],
    requested_teams: [],
    labels: [],
  };
}

export async function pullObject(view: View, request: PullRequestRecord): Promise<Json> {
  const { copies, diffs, reviews } = view.parts;
  const iteration = requireIteration(reviews, request);
  const options = { context: 3, ignoreWhitespace: false, limit: MOST_FILES_COUNTED };
  // An imported request may have lost its changesets.
  const { items, total } =
    iteration.keptBytes === null
      ? { items: [], total: 0 }
      : await diffs.list(copies.rangeOf(request, iteration), options);
  const said = reviews.comments.filter('said', request.id);
  const isMerged = request.state === 'merged';
  return {
    ...(await pullSummary(view, request)),
    merged: isMerged,
    merged_by: isMerged ? userObject(view, request.ended!.byId) : null,
    mergeable: null,
    rebaseable: null,
    mergeable_state: 'unknown',
    maintainer_can_modify: false,
    comments: said.filter(({ line }) => line === null).length,
    review_comments: said.filter(({ line }) => line !== null).length,
    commits: iteration.changesets.length,
    changed_files: total,
    additions: items.reduce((sum, { added }) => sum + (added ?? 0), 0),
    deletions: items.reduce((sum, { removed }) => sum + (removed ?? 0), 0),
  };
}

export function commentObject(view: View, repo: RepoRecord, comment: CommentRecord): Json {
  const { id, pullRequestId, text, path, line, replyTo, createdAt, editedAt = createdAt } = comment;
  const { reviews } = view.parts;
  const api = repoApiUrl(view, repo);
  const common = {
    id,
    node_id: nodeId('Comment', id),
    url: `${api}/${line === null ? 'issues' : 'pulls'}/comments/${id}`,
    html_url: `${pageUrl(view.base, `${repo.name}/pull-request/${pullRequestId}`)}#comment-${id}`,
    body: text,
    user: userObject(view, comment.authorId),
    created_at: isoTime(createdAt),
    updated_at: isoTime(editedAt),
  };
  if (line === null) return { ...common, issue_url: `${api}/issues/${pullRequestId}` };
  return {
    ...common,
    pull_request_url: `${api}/pulls/${pullRequestId}`,
    commit_id: reviews.iterations.find('pullRequest', pullRequestId!, comment.iteration ?? 1)?.head,
    path,
    line: Number(line.slice(1)),
    side: line.startsWith('o') ? 'LEFT' : 'RIGHT',
    in_reply_to_id: replyTo,
  };
}
