import { AppError } from '../../../../schemas/errors.ts';
import type { Page, Paging } from '../../../../schemas/method.ts';
import * as methods from '../../../../schemas/methods/pull-requests.ts';
import type { PullRequest } from '../../../../schemas/review.ts';
import { changesTo } from '../../../base/store/changes.ts';
import { type Caller, signedIn } from '../../../model/accounts/caller.ts';
import { bind, type Binding } from '../../feature.ts';
import { describeInFull, describePullRequest } from './describe.ts';
import { nameEnd } from './ends.ts';
import { about, addIteration, subjectOf } from './iterations.ts';
import { mentionedIds } from './mentions.ts';
import { openPullRequest } from './opening.ts';
import type { Reviewing } from './parts.ts';
import type { PullRequestSync } from './pull-request-sync.ts';
import type { PullRequestRecord } from './records.ts';
import { repoFor, requireIteration, requirePullRequest, requireReaders, requireRight } from './rights.ts';

const MOST_REVIEWERS = 100;
const FIELD_NAMES: Record<string, string> = { ownerId: 'owner', reviewerIds: 'reviewers' };

export function pullRequestMethods(reviewing: Reviewing, sync: PullRequestSync): Binding[] {
  const { catalog, histories, copies, reviews, store, users } = reviewing;

  function list(
    caller: Caller,
    index: 'source' | 'target' | 'owner' | 'reviewer' | 'awaited',
    id: number,
    { state, limit, after }: Paging & { state: 'open' | 'closed' | 'all' },
  ): Page<PullRequest> {
    const { items, next } = reviews.pullRequests.page({
      index,
      prefixes: (state === 'all' ? ['open', 'closed'] : [state]).map((phase) => [id, phase]),
      descending: true,
      where: ({ targetId }) => repoFor(reviewing, caller, targetId) !== undefined,
      limit,
      after,
    });
    return { items: items.map((request) => describePullRequest(reviewing, caller, request)), next };
  }

  return [
    bind(methods.createPullRequest, async (params, caller) =>
      describeInFull(reviewing, caller, await openPullRequest(reviewing, sync, caller, params)),
    ),

    bind(methods.getPullRequest, (params, caller) => {
      const request = requirePullRequest(reviewing, params);
      sync.adoptSoon(request);
      return describeInFull(reviewing, caller, request);
    }),

    bind(methods.listPullRequests, ({ repo, direction, ...rest }, caller) => {
      const { id } = catalog.requireRepo(repo);
      const openCount = reviews.pullRequests.count('target', id, 'open');
      return { ...list(caller, direction === 'to' ? 'target' : 'source', id, rest), openCount };
    }),

    bind(methods.listOwnPullRequests, ({ role, ...rest }, caller) =>
      list(caller, role, signedIn(caller).id, rest),
    ),

    bind(methods.updatePullRequest, async (params, caller) => {
      const { description: text, markup } = requirePullRequest(reviewing, params);
      const mentioned = await mentionedIds(reviewing, { text: params.description ?? '', markup: 'markdown' });
      const known = mentioned.length > 0 ? await mentionedIds(reviewing, { text, markup }) : [];
      const updated = await store.commit(caller, (transaction) => {
        const before = requirePullRequest(reviewing, params);
        requireRight(reviewing, caller, before, 'edit');
        const target = catalog.requireRepo(before.targetId);
        const added = requireReaders(reviewing, params.addReviewers, target, 'addReviewers');
        const removed = params.removeReviewers.map(
          // A reviewer who has voted stays when their account is deleted.
          (ref) =>
            before.reviewerIds.find((id) => ref === id || ref === users.nameOf(id)) ??
            users.require(ref, 'removeReviewers').id,
        );
        const reviewerIds = [...new Set([...before.reviewerIds, ...added])].filter(
          (id) => !removed.includes(id),
        );
        if (reviewerIds.length > Math.max(MOST_REVIEWERS, before.reviewerIds.length))
          throw new AppError('invalid_input', `a pull request can have at most ${MOST_REVIEWERS} reviewers`, {
            field: 'addReviewers',
          });
        const [ownerId] = requireReaders(
          reviewing,
          params.owner === undefined ? [] : [params.owner],
          target,
          'owner',
        );
        const { title, description } = params;
        const changes = changesTo(before, { title, description, ownerId, reviewerIds });
        if (Object.keys(changes).length === 0) return before;
        const after: PullRequestRecord = { ...before, ...changes, updatedAt: Date.now() };
        if ('description' in changes) after.markup = 'markdown';
        if ('ownerId' in changes) after.openerId ??= before.ownerId;
        transaction.record('pullRequest.updated', subjectOf(reviewing, after), {
          ...about(after),
          fields: Object.keys(changes).map((name) => FIELD_NAMES[name] ?? name),
          addedReviewerIds: reviewerIds.filter((id) => !before.reviewerIds.includes(id)),
          mentionedIds: 'description' in changes ? mentioned.filter((id) => !known.includes(id)) : [],
        });
        return reviews.pullRequests.put(transaction, after);
      });
      return describeInFull(reviewing, caller, updated);
    }),

    bind(methods.addIteration, async (params, caller) => {
      await copies.inTurn(requirePullRequest(reviewing, params).targetId, async () => {
        const request = requirePullRequest(reviewing, params);
        requireRight(reviewing, caller, request, 'iterate');
        const { id, ref } = await nameEnd(
          histories,
          catalog.requireRepo(request.sourceId),
          params.head,
          'head',
        );
        if (id === requireIteration(reviews, request).head)
          throw new AppError('conflict', `the newest iteration is at ${id.slice(0, 12)} already`, {
            field: 'head',
          });
        await addIteration(reviewing, caller, request, id, ref);
      });
      return describeInFull(reviewing, caller, requirePullRequest(reviewing, params));
    }),

    bind(methods.deletePullRequest, (params, caller) =>
      store.commit(caller, (transaction) => {
        const request = requirePullRequest(reviewing, params);
        requireRight(reviewing, caller, request, 'delete');
        const { id, targetId, sourceId } = request;
        reviews.removePullRequest(transaction, id);
        sync.tidy.within(transaction, { id, targetId, sourceId });
        transaction.record('pullRequest.deleted', subjectOf(reviewing, request), about(request));
        return {};
      }),
    ),
  ];
}
