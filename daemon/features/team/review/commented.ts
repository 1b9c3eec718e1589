// What a comment is on.

import type { CommentRecord, IterationRecord, PullRequestRecord } from './records.ts';
import { requireIteration, requirePullRequest } from './rights.ts';
import type { Reviewing } from './parts.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { Ref } from '../../../../schemas/names.ts';
import { AppError } from '../../../../schemas/errors.ts';

export type Commented = { repo: RepoRecord } & (
  | { changeset: string; request?: undefined }
  | { request: PullRequestRecord; iteration: IterationRecord }
);

export interface CommentedParams {
  repo: Ref;
  rev?: string | undefined;
  pullRequestId?: number | undefined;
  iteration?: number | undefined;
}

export async function findCommented(reviewing: Reviewing, params: CommentedParams): Promise<Commented> {
  const { rev, pullRequestId: id } = params;
  const repo = reviewing.catalog.requireRepo(params.repo);
  if (rev !== undefined && id === undefined)
    return { repo, changeset: (await reviewing.histories.at(repo.id, rev)).id };
  if (rev !== undefined || id === undefined)
    throw new AppError('invalid_input', 'give either `rev` or `pullRequestId`', { field: 'rev' });
  const request = requirePullRequest(reviewing, { repo: repo.id, id }, 'pullRequestId');
  return { repo, request, iteration: requireIteration(reviewing.reviews, request, params.iteration) };
}

/** Of a stored comment, whose changeset may be gone. */
export function commentedOf(
  { catalog, reviews }: Reviewing,
  { repoId, changeset, pullRequestId }: CommentRecord,
): Commented {
  const [repo, request] = [catalog.requireRepo(repoId), reviews.pullRequests.get(pullRequestId ?? 0)];
  return request
    ? { repo, request, iteration: requireIteration(reviews, request) }
    : { repo, changeset: changeset! };
}

export function requireComment(
  { catalog, reviews }: Reviewing,
  ref: Ref,
  id: number,
  field = 'id',
): CommentRecord {
  const [repo, comment] = [catalog.requireRepo(ref), reviews.comments.get(id)];
  if (comment?.repoId === repo.id) return comment;
  throw new AppError('not_found', `repository \`${repo.name}\` has no comment ${id}`, { field });
}

/** The first comment of the thread that this one is in. */
export function threadOf({ reviews }: Reviewing, comment: CommentRecord, field = 'id'): CommentRecord {
  if (comment.line !== null) return reviews.comments.get(comment.replyTo ?? comment.id)!;
  throw new AppError('invalid_input', `comment ${comment.id} is not on a line, and so has no thread`, {
    field,
  });
}
