import type { z } from 'zod';
import { AppError } from '../../../../schemas/errors.ts';
import * as methods from '../../../../schemas/methods/comments.ts';
import type { Comment } from '../../../../schemas/review.ts';
import type { Transaction } from '../../../base/store/store.ts';
import { type Caller, signedIn } from '../../../model/accounts/caller.ts';
import { archivedError, refuseArchived, type RepoRecord, repoSubject } from '../../../model/repos/records.ts';
import { bind, type Binding } from '../../feature.ts';
import { firstParent, type Range } from '../../reading/diff/diff-pages.ts';
import { reviewOf } from './changeset-reviews.ts';
import { describeParticipant } from './describe.ts';
import { about } from './iterations.ts';
import { findLine, followLine } from './lines.ts';
import { mentionedIds } from './mentions.ts';
import type { Reviewing } from './parts.ts';
import { blankComment, type CommentRecord, type IterationRecord, type PullRequestRecord } from './records.ts';
import { repoFor, requireIteration, requirePullRequest, requireRight } from './rights.ts';

type Draft = z.output<typeof methods.createComment.params>;
type Topic = { repo: RepoRecord } & (
  | { changeset: string; request?: undefined }
  | { request: PullRequestRecord; iteration: IterationRecord }
);

const invalid = (message: string, field: string): AppError =>
  new AppError('invalid_input', message, { field });

function checkDraft({ text, path, line, vote, close, pullRequestId }: Draft): void {
  if ((path === undefined) !== (line === undefined))
    throw invalid('give both `path` and `line`, or neither', 'line');
  if (line !== undefined && (vote !== undefined || close))
    throw invalid('a comment on a line can neither vote nor close', vote ? 'vote' : 'close');
  if (close && pullRequestId === undefined) throw invalid('only a pull request can be closed', 'close');
  if (text.trim() === '' && vote === undefined && !close) throw invalid('write something, or vote', 'text');
}

export function commentMethods(reviewing: Reviewing): Binding[] {
  const { catalog, histories, copies, html, reviews, store } = reviewing;

  async function topicOf(
    params: Pick<Draft, 'repo' | 'rev' | 'pullRequestId' | 'iteration'>,
  ): Promise<Topic> {
    const { rev, pullRequestId: id } = params;
    const repo = catalog.requireRepo(params.repo);
    if (rev !== undefined && id === undefined)
      return { repo, changeset: (await histories.at(repo.id, rev)).id };
    if (rev !== undefined || id === undefined) throw invalid('give either `rev` or `pullRequestId`', 'rev');
    const request = requirePullRequest(reviewing, { repo: repo.id, id }, 'pullRequestId');
    return { repo, request, iteration: requireIteration(reviews, request, params.iteration) };
  }

  async function rangeOf(topic: Topic): Promise<Range> {
    if (topic.request) return copies.rangeOf(topic.request, topic.iteration);
    const [history, head] = [histories.of(topic.repo), topic.changeset];
    return { history, scope: String(topic.repo.id), base: await firstParent(history, head), head };
  }

  /** Why the caller may not delete it. */
  function deletionBar(
    caller: Caller,
    { authorId, repoId, pullRequestId }: CommentRecord,
  ): AppError | undefined {
    if (!caller.user || (caller.user.id !== authorId && !repoFor(reviewing, caller, repoId, 'admin')))
      return new AppError('forbidden', "only its author and the repository's admins may delete a comment");
    const repo = catalog.requireRepo(repoId);
    if (repo.archived) return archivedError(repo);
    const state = pullRequestId === null ? 'open' : reviews.pullRequests.get(pullRequestId)?.state;
    if (state === 'open') return undefined;
    return new AppError('conflict', `the comments of a ${state} pull request cannot be deleted`);
  }

  async function describe(caller: Caller, topic: Topic, records: CommentRecord[]): Promise<Comment[]> {
    const rendered = await html.render(records, topic.repo.name);
    const comments: Comment[] = [];
    for (const [at, record] of records.entries())
      comments.push({
        ...record,
        pullRequest: record.pullRequestId,
        author: describeParticipant(reviewing, record.authorId),
        html: rendered[at]!,
        shownLine: topic.request
          ? await followLine(reviewing, topic.request, record, topic.iteration)
          : record.line,
        canDelete: !deletionBar(caller, record),
      });
    return comments;
  }

  /** Checks the comment against the request as it is now, which may have moved on while the line was read. */
  function noteOnRequest(
    transaction: Transaction,
    caller: Caller,
    comment: CommentRecord,
  ): PullRequestRecord {
    const { repoId, pullRequestId, iteration, vote, closes, authorId, createdAt: at } = comment;
    const request = requirePullRequest(reviewing, { repo: repoId, id: pullRequestId! }, 'pullRequestId');
    if (vote !== null || closes) requireRight(reviewing, caller, request, 'vote');
    if (vote !== null && iteration !== request.iteration)
      throw new AppError('conflict', `there is a newer iteration, ${request.iteration}, to vote on`, {
        field: 'iteration',
      });
    const ending = closes && { state: 'closed' as const, ended: { at, byId: authorId, changeset: null } };
    return reviews.pullRequests.put(transaction, { ...request, ...ending, updatedAt: at });
  }

  return [
    bind(methods.listComments, async ({ limit, after, ...params }, caller) => {
      const topic = await topicOf(params);
      const { items, next } = reviews.comments.page({
        index: topic.request ? 'pullRequest' : 'changeset',
        prefixes: [topic.request ? [topic.request.id] : [topic.repo.id, topic.changeset]],
        where: ({ opens }) => !opens,
        limit,
        after,
      });
      return { items: await describe(caller, topic, items), next };
    }),

    bind(methods.createComment, async (draft, caller) => {
      checkDraft(draft);
      const { path, line } = draft;
      const topic = await topicOf(draft);
      const place =
        path !== undefined &&
        line !== undefined &&
        (await findLine(reviewing, await rangeOf(topic), path, line));
      const mentioned = await mentionedIds(reviewing, { text: draft.text.trimEnd(), markup: 'markdown' });
      const stored = await store.commit(caller, (transaction) => {
        const repo = catalog.requireRepo(topic.repo.id);
        refuseArchived(repo);
        const subject = repoSubject(repo);
        const comment: CommentRecord = {
          ...blankComment(reviews, subject.id, signedIn(caller).id),
          ...(topic.request
            ? { pullRequestId: topic.request.id, iteration: topic.iteration.number }
            : { changeset: topic.changeset }),
          ...place,
          text: draft.text.trimEnd(),
          vote: draft.vote ?? null,
          closes: draft.close,
        };
        const request = topic.request && noteOnRequest(transaction, caller, comment);
        const { id: commentId, changeset, pullRequestId, vote, closes } = comment;
        const data = {
          commentId,
          changeset,
          pullRequestId,
          vote,
          closes,
          mentionedIds: mentioned,
        };
        transaction.record('comment.created', subject, data);
        if (request && closes)
          transaction.record('pullRequest.closed', subject, { ...about(request), commentId });
        return reviews.putComment(transaction, comment);
      });
      return (await describe(caller, topic, [stored]))[0]!;
    }),

    bind(methods.deleteComment, ({ repo: ref, id }, caller) =>
      store.commit(caller, (transaction) => {
        const [repo, comment] = [catalog.requireRepo(ref), reviews.comments.get(id)];
        if (comment?.repoId !== repo.id)
          throw new AppError('not_found', `repository \`${repo.name}\` has no comment ${id}`, {
            field: 'id',
          });
        const bar = deletionBar(caller, comment);
        if (bar) throw bar;
        const { changeset, pullRequestId } = comment;
        reviews.comments.remove(transaction, id);
        reviews.recount(transaction, pullRequestId);
        transaction.record('comment.deleted', repoSubject(repo), { commentId: id, changeset, pullRequestId });
        return {};
      }),
    ),

    bind(methods.previewComment, async ({ repo, text }) => ({
      html: (await html.render([{ text, markup: 'markdown' }], catalog.requireRepo(repo).name))[0]!,
    })),

    bind(methods.listReviewStates, ({ repo, changesets }, caller) => {
      const repoId = catalog.requireRepo(repo).id;
      return [...new Set(changesets)].flatMap((changeset) => {
        const { comments, requests, latestVote } = reviewOf(reviewing, reviews, caller, repoId, changeset);
        if (comments.length + requests.length === 0) return [];
        return {
          changeset,
          status: latestVote?.vote ?? (requests.length > 0 ? 'under_review' : 'not_reviewed'),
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
