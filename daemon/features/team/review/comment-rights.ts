// Each of these returns the error for a caller who may not do that to a comment, or undefined.

import type { CommentRecord } from './records.ts';
import { repoFor } from './rights.ts';
import { archivedError } from '../../../model/repos/records.ts';
import type { Reviewing } from './parts.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import { AppError } from '../../../../schemas/errors.ts';

function archivedRefusal({ catalog }: Reviewing, { repoId }: CommentRecord): AppError | undefined {
  const repo = catalog.requireRepo(repoId);
  return repo.archived ? archivedError(repo) : undefined;
}

/** Comments are frozen in an archived repository, and on a pull request that is closed or merged. */
function frozenRefusal(reviewing: Reviewing, comment: CommentRecord, deed: string): AppError | undefined {
  const { pullRequestId } = comment;
  const state = pullRequestId === null ? 'open' : reviewing.reviews.pullRequests.get(pullRequestId)?.state;
  if (state === 'open') return archivedRefusal(reviewing, comment);
  return (
    archivedRefusal(reviewing, comment) ??
    new AppError('conflict', `the comments of a ${state} pull request cannot be ${deed}`)
  );
}

export function deletionRefusal(
  reviewing: Reviewing,
  caller: Caller,
  comment: CommentRecord,
): AppError | undefined {
  return caller.user &&
    (caller.user.id === comment.authorId || repoFor(reviewing, caller, comment.repoId, 'admin'))
    ? frozenRefusal(reviewing, comment, 'deleted')
    : new AppError('forbidden', "only its author and the repository's admins may delete a comment");
}

export function editingRefusal(
  reviewing: Reviewing,
  caller: Caller,
  comment: CommentRecord,
): AppError | undefined {
  return caller.user?.id === comment.authorId
    ? frozenRefusal(reviewing, comment, 'changed')
    : new AppError('forbidden', 'only its author may change a comment');
}

/** For the first comment of a thread. */
export function resolvingRefusal(
  reviewing: Reviewing,
  caller: Caller,
  first: CommentRecord,
): AppError | undefined {
  const ownerId = reviewing.reviews.pullRequests.get(first.pullRequestId ?? 0)?.ownerId;
  const { user } = caller;
  return user &&
    ([first.authorId, ownerId].includes(user.id) || repoFor(reviewing, caller, first.repoId, 'write'))
    ? archivedRefusal(reviewing, first)
    : new AppError(
        'forbidden',
        "only whoever began it, the pull request's owner and writers may resolve a thread",
      );
}
