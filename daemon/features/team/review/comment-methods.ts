import { deletionRefusal, editingRefusal, resolvingRefusal } from './comment-rights.ts';
import { beginsThread, type CommentRecord } from './records.ts';
import type { Transaction } from '../../../base/store/store.ts';
import { bind, type Binding } from '../../feature.ts';
import type { Reviewing } from './parts.ts';
import { signedIn, type Caller } from '../../../model/accounts/caller.ts';
import type { EventData, Subject } from '../../../../schemas/events/index.ts';
import { mentionedIds } from './mentions.ts';
import { repoSubject } from '../../../model/repos/records.ts';
import { followLine } from './lines.ts';
import { changesetStatus, reviewOf } from './changeset-reviews.ts';
import {
  commentedOf,
  findCommented,
  requireComment,
  threadOf,
  type Commented,
  type CommentedParams,
} from './commented.ts';
import { addComments, type Remark } from './add-comments.ts';
import { describeParticipant } from './describe.ts';
import { AppError } from '../../../../schemas/errors.ts';
import type { Comment } from '../../../../schemas/review.ts';
import * as methods from '../../../../schemas/methods/comments.ts';

const aboutComment = ({ id, changeset, pullRequestId }: CommentRecord): EventData<'comment.deleted'> => ({
  commentId: id,
  changeset,
  pullRequestId,
});

export function commentMethods(reviewing: Reviewing): Binding[] {
  const { catalog, html, reviews, store } = reviewing;
  const subjectOfComment = ({ repoId }: CommentRecord): Subject => repoSubject(catalog.requireRepo(repoId));

  async function describe(
    caller: Caller,
    commented: Commented,
    records: CommentRecord[],
  ): Promise<Comment[]> {
    const rendered = await html.render(records, commented.repo.name);
    const comments: Comment[] = [];
    for (const [at, record] of records.entries())
      comments.push({
        ...record,
        pullRequest: record.pullRequestId,
        author: describeParticipant(reviewing, record.authorId),
        html: rendered[at]!,
        shownLine: commented.request
          ? await followLine(reviewing, commented.request, record, commented.iteration)
          : record.line,
        editedAt: record.editedAt ?? null,
        replyTo: record.replyTo ?? null,
        resolvedBy:
          record.resolvedById === undefined ? null : describeParticipant(reviewing, record.resolvedById),
        canDelete: !deletionRefusal(reviewing, caller, record),
        canEdit: !editingRefusal(reviewing, caller, record),
        canResolve: beginsThread(record) && !resolvingRefusal(reviewing, caller, record),
      });
    return comments;
  }

  async function add(caller: Caller, params: CommentedParams, remarks: Remark[]): Promise<Comment[]> {
    const commented = await findCommented(reviewing, params);
    return describe(caller, commented, await addComments(reviewing, caller, commented, remarks));
  }

  /** The first reply takes the place of a deleted comment that began a thread. */
  function passThreadOn(transaction: Transaction, deleted: CommentRecord): void {
    const { id, resolvedById } = deleted;
    const [first, ...rest] = reviews.discussionOf(deleted).filter(({ replyTo }) => replyTo === id);
    if (!first) return;
    reviews.comments.update(transaction, first.id, { replyTo: undefined, resolvedById });
    for (const reply of rest) reviews.comments.update(transaction, reply.id, { replyTo: first.id });
  }

  return [
    bind(methods.listComments, async ({ limit, after, ...params }, caller) => {
      const commented = await findCommented(reviewing, params);
      const { items, next } = reviews.comments.page({
        index: commented.request ? 'pullRequest' : 'changeset',
        prefixes: [commented.request ? [commented.request.id] : [commented.repo.id, commented.changeset]],
        where: ({ opens }) => !opens,
        limit,
        after,
      });
      return { items: await describe(caller, commented, items), next };
    }),

    bind(methods.createComment, async (params, caller) => (await add(caller, params, [params]))[0]!),

    bind(methods.submitReview, ({ comments, text, vote, close, ...params }, caller) => {
      const hasGeneral = text.trim() !== '' || vote !== undefined || close || comments.length === 0;
      return add(caller, params, [...comments, ...(hasGeneral ? [{ text, vote, close }] : [])]);
    }),

    bind(methods.updateComment, async ({ repo, id, text: given }, caller) => {
      const text = given.trimEnd();
      const known = await mentionedIds(reviewing, requireComment(reviewing, repo, id));
      const mentioned = (await mentionedIds(reviewing, { text, markup: 'markdown' })).filter(
        (each) => !known.includes(each),
      );
      const updated = await store.commit(caller, (transaction) => {
        const comment = requireComment(reviewing, repo, id);
        const refusal = editingRefusal(reviewing, caller, comment);
        if (refusal) throw refusal;
        if (text === '' && comment.vote === null)
          throw new AppError('invalid_input', 'write something, or delete the comment', { field: 'text' });
        if (text === comment.text) return comment;
        transaction.record('comment.updated', subjectOfComment(comment), {
          ...aboutComment(comment),
          mentionedIds: mentioned,
        });
        return reviews.comments.put(transaction, {
          ...comment,
          text,
          markup: 'markdown',
          editedAt: Date.now(),
        });
      });
      return (await describe(caller, commentedOf(reviewing, updated), [updated]))[0]!;
    }),

    bind(methods.resolveThread, ({ repo, id, resolved }, caller) =>
      store.commit(caller, (transaction) => {
        const first = threadOf(reviewing, requireComment(reviewing, repo, id));
        const refusal = resolvingRefusal(reviewing, caller, first);
        if (refusal) throw refusal;
        if (resolved === (first.resolvedById !== undefined)) return {};
        reviews.comments.update(transaction, first.id, {
          resolvedById: resolved ? signedIn(caller).id : undefined,
        });
        transaction.record('comment.resolved', subjectOfComment(first), { ...aboutComment(first), resolved });
        return {};
      }),
    ),

    bind(methods.deleteComment, ({ repo, id }, caller) =>
      store.commit(caller, (transaction) => {
        const comment = requireComment(reviewing, repo, id);
        const refusal = deletionRefusal(reviewing, caller, comment);
        if (refusal) throw refusal;
        reviews.comments.remove(transaction, id);
        if (beginsThread(comment)) passThreadOn(transaction, comment);
        reviews.recount(transaction, comment.pullRequestId);
        transaction.record('comment.deleted', subjectOfComment(comment), aboutComment(comment));
        return {};
      }),
    ),

    bind(methods.previewComment, async ({ repo, text }) => ({
      html: (await html.render([{ text, markup: 'markdown' }], catalog.requireRepo(repo).name))[0]!,
    })),

    bind(methods.listReviewStates, ({ repo, changesets }, caller) => {
      const repoId = catalog.requireRepo(repo).id;
      return [...new Set(changesets)].flatMap((changeset) => {
        const review = reviewOf(reviewing, reviews, caller, repoId, changeset);
        const { comments, requests } = review;
        if (comments.length + requests.length === 0) return [];
        return {
          changeset,
          status: changesetStatus(reviewing, review),
          commentCount: comments.filter(({ text }) => text !== '').length,
          pullRequests: requests.map(({ id, title, targetId }) => ({
            id,
            title,
            repo: catalog.requireRepo(targetId).name,
          })),
        };
      });
    }),
  ];
}
