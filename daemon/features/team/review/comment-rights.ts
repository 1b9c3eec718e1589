// Each of these returns why the caller may not, or undefined.

import type { CommentRecord } from './records.ts';
import { repoFor } from './rights.ts';
import { archivedError } from '../../../model/repos/records.ts';
import type { Reviewing } from './parts.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import { AppError } from '../../../../schemas/errors.ts';

function archiveBar({ catalog }: Reviewing, { repoId }: CommentRecord): AppError | undefined {
  const repo = catalog.requireRepo(repoId);
  return repo.archived ? archivedError(repo) : undefined;
}

/** What was said before a decision stays as it was. */
function endBar(reviewing: Reviewing, comment: CommentRecord, deed: string): AppError | undefined {
  const { pullRequestId } = comment;
  const state = pullRequestId === null ? 'open' : reviewing.reviews.pullRequests.get(pullRequestId)?.state;
  if (state === 'open') return archiveBar(reviewing, comment);
  return (
    archiveBar(reviewing, comment) ??
    new AppError('conflict', `the comments of a ${state} pull request cannot be ${deed}`)
  );
}

export function deletionBar(
  reviewing: Reviewing,
  caller: Caller,
  comment: CommentRecord,
): AppError | undefined {
  return caller.user &&
    (caller.user.id === comment.authorId || repoFor(reviewing, caller, comment.repoId, 'admin'))
    ? endBar(reviewing, comment, 'deleted')
    : new AppError('forbidden', "only its author and the repository's admins may delete a comment");
}

export function editingBar(
  reviewing: Reviewing,
  caller: Caller,
  comment: CommentRecord,
): AppError | undefined {
  return caller.user?.id === comment.authorId
    ? endBar(reviewing, comment, 'changed')
    : new AppError('forbidden', 'only its author may change a comment');
}

/** For the first comment of a thread. */
export function resolvingBar(
  reviewing: Reviewing,
  caller: Caller,
  first: CommentRecord,
): AppError | undefined {
  const ownerId = reviewing.reviews.pullRequests.get(first.pullRequestId ?? 0)?.ownerId;
  const { user } = caller;
  return user &&
    ([first.authorId, ownerId].includes(user.id) || repoFor(reviewing, caller, first.repoId, 'write'))
    ? archiveBar(reviewing, first)
    : new AppError(
        'forbidden',
        "only whoever began it, the pull request's owner and writers may resolve a thread",
      );
}
