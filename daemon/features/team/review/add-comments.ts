import type { z } from 'zod';
import type { Transaction } from '../../../base/store/store.ts';
import { requireIteration, requirePullRequest, requireRight, rulesOf } from './rights.ts';
import type { Reviewing } from './parts.ts';
import { blankComment, type CommentRecord, type PullRequestRecord } from './records.ts';
import { signedIn, type Caller } from '../../../model/accounts/caller.ts';
import { mentionedIds } from './mentions.ts';
import { refuseArchived, repoSubject } from '../../../model/repos/records.ts';
import { findLine } from './lines.ts';
import { requireComment, threadOf, type Commented } from './commented.ts';
import { firstParent, type Range } from '../../reading/diff/diff-pages.ts';
import { submitReview } from '../../../../schemas/methods/comments.ts';
import { about } from './events.ts';
import { AppError } from '../../../../schemas/errors.ts';

type Review = z.output<typeof submitReview.params>;

/** One comment as it is sent. */
export type Remark = Review['comments'][number] & Partial<Pick<Review, 'vote' | 'close'>>;

const invalid = (message: string, field: string): AppError =>
  new AppError('invalid_input', message, { field });

function checkRemark({ text, path, line, replyTo, vote, close }: Remark, commented: Commented): void {
  if ((path === undefined) !== (line === undefined))
    throw invalid('give both `path` and `line`, or neither', 'line');
  if (line !== undefined && replyTo !== undefined)
    throw invalid('a reply takes its line from its thread', 'replyTo');
  if ((line ?? replyTo) !== undefined && (vote !== undefined || close))
    throw invalid('a comment on a line can neither vote nor close', vote ? 'vote' : 'close');
  if (close && !commented.request) throw invalid('only a pull request can be closed', 'close');
  if (text.trim() === '' && vote === undefined && !close) throw invalid('write something, or vote', 'text');
}

/** The fields that say what the comment is on. */
async function placeOf(
  reviewing: Reviewing,
  commented: Commented,
  remark: Remark,
): Promise<Partial<CommentRecord>> {
  const { copies, histories, reviews } = reviewing;
  const { path, line } = remark;
  const lineIn = async (range: () => Range | Promise<Range>): Promise<Partial<CommentRecord>> =>
    path === undefined || line === undefined ? {} : findLine(reviewing, await range(), path, line);
  if (commented.request) {
    const { request } = commented;
    const iteration = requireIteration(reviews, request, remark.iteration ?? commented.iteration.number);
    return {
      pullRequestId: request.id,
      iteration: iteration.number,
      ...(await lineIn(() => copies.rangeOf(request, iteration))),
    };
  }
  const [history, head] = [histories.of(commented.repo), commented.changeset];
  const scope = String(commented.repo.id);
  return {
    changeset: head,
    ...(await lineIn(async () => ({ history, scope, base: await firstParent(history, head), head }))),
  };
}

function asReply(reviewing: Reviewing, comment: CommentRecord, replyTo: number): CommentRecord {
  const answered = requireComment(reviewing, comment.repoId, replyTo, 'replyTo');
  if (answered.pullRequestId !== comment.pullRequestId || answered.changeset !== comment.changeset)
    throw invalid(`comment ${replyTo} is on something else`, 'replyTo');
  const { id, iteration, path, line, lineText } = threadOf(reviewing, answered, 'replyTo');
  return { ...comment, replyTo: id, iteration, path, line, lineText };
}

/** Checks the comment against the request as it is now, which may have moved on while the line was read. */
function noteOnRequest(
  reviewing: Reviewing,
  transaction: Transaction,
  caller: Caller,
  comment: CommentRecord,
): PullRequestRecord {
  const { repoId, pullRequestId, iteration, vote, closes, authorId, createdAt: at } = comment;
  const request = requirePullRequest(reviewing, { repo: repoId, id: pullRequestId! }, 'pullRequestId');
  if (vote !== null || closes) requireRight(reviewing, caller, request, 'vote');
  if (closes) requireRight(reviewing, caller, request, 'close');
  if (vote !== null && iteration !== request.iteration)
    throw new AppError('conflict', `there is a newer iteration, ${request.iteration}, to vote on`, {
      field: 'iteration',
    });

  const after = { ...request, updatedAt: at };
  // Everybody can then see whose vote it is that counts.
  if (vote !== null && authorId !== request.ownerId && rulesOf(reviewing, request).requirePullRequest)
    after.reviewerIds = [...new Set([...request.reviewerIds, authorId])];
  const ending = closes && {
    state: 'closed' as const,
    ended: { at, byId: authorId, changeset: null },
    queued: undefined,
  };
  return reviewing.reviews.pullRequests.put(transaction, { ...after, ...ending });
}

/** Stores all of them or none. */
export async function addComments(
  reviewing: Reviewing,
  caller: Caller,
  commented: Commented,
  remarks: Remark[],
): Promise<CommentRecord[]> {
  const { catalog, reviews, store } = reviewing;
  for (const remark of remarks) checkRemark(remark, commented);
  const places: Partial<CommentRecord>[] = [];
  const mentioned = new Set<number>();
  for (const remark of remarks) {
    places.push(await placeOf(reviewing, commented, remark));
    for (const id of await mentionedIds(reviewing, { text: remark.text.trimEnd(), markup: 'markdown' }))
      mentioned.add(id);
  }

  return store.commit(caller, (transaction) => {
    const repo = catalog.requireRepo(commented.repo.id);
    refuseArchived(repo);
    const subject = repoSubject(repo);
    const review = { firstId: reviews.comments.lastId + 1, lastId: reviews.comments.lastId + remarks.length };
    return remarks.map(({ text, vote = null, close: closes = false, replyTo }, at) => {
      const own = {
        ...blankComment(reviews, repo.id, signedIn(caller).id),
        ...places[at],
        text: text.trimEnd(),
        vote,
        closes,
      };
      const comment = replyTo === undefined ? own : asReply(reviewing, own, replyTo);
      const request = commented.request && noteOnRequest(reviewing, transaction, caller, comment);
      const { id: commentId, changeset, pullRequestId } = comment;
      transaction.record('comment.created', subject, {
        commentId,
        changeset,
        pullRequestId,
        vote,
        closes,
        mentionedIds: commentId === review.lastId ? [...mentioned] : [],
        ...(remarks.length > 1 && { review }),
      });
      if (request && closes)
        transaction.record('pullRequest.closed', subject, { ...about(request), commentId });
      return reviews.putComment(transaction, comment);
    });
  });
}
