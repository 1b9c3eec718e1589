import { AppError } from '../../../../schemas/errors.ts';
import type { Page, Paging } from '../../../../schemas/method.ts';
import type { PullRequest } from '../../../../schemas/review.ts';
import { type Caller, signedIn } from '../../../model/accounts/caller.ts';
import { bind, type Binding } from '../../feature.ts';
import { describeInFull, describePullRequest } from './describe.ts';
import { nameEnd } from './ends.ts';
import { about, subjectOf } from './events.ts';
import { addIteration } from './iterations.ts';
import { openPullRequest } from './opening.ts';
import type { Reviewing } from './parts.ts';
import type { PullRequestSync } from './pull-request-sync.ts';
import { repoFor, requireIteration, requirePullRequest, requireRight } from './rights.ts';
import { changePullRequest } from './updating.ts';
import * as methods from '../../../../schemas/methods/pull-requests.ts';

export function pullRequestMethods(reviewing: Reviewing, sync: PullRequestSync): Binding[] {
  const { catalog, histories, copies, reviews, store } = reviewing;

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

    bind(methods.updatePullRequest, async (params, caller) =>
      describeInFull(reviewing, caller, await changePullRequest(reviewing, caller, params)),
    ),

    bind(methods.reopenPullRequest, async (params, caller) => {
      const reopened = await store.commit(caller, (transaction) => {
        const request = requirePullRequest(reviewing, params);
        requireRight(reviewing, caller, request, 'reopen');
        transaction.record('pullRequest.reopened', subjectOf(reviewing, request), about(request));
        return reviews.pullRequests.put(transaction, {
          ...request,
          state: 'open',
          ended: null,
          updatedAt: Date.now(),
        });
      });
      return describeInFull(reviewing, caller, reopened);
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
