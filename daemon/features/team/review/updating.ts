import type { z } from 'zod';
import type { Transaction } from '../../../base/store/store.ts';
import { isSameEnd, nameTarget } from './ends.ts';
import { requirePullRequest, requireReaders, requireRight } from './rights.ts';
import { mentionedIds } from './mentions.ts';
import { about, subjectOf } from './events.ts';
import { prepareRetarget } from './iterations.ts';
import { leaveQueue } from './merge-state.ts';
import type { Reviewing } from './parts.ts';
import { updatePullRequest } from '../../../../schemas/methods/pull-requests.ts';
import type { PullRequestRecord } from './records.ts';
import { changesTo } from '../../../base/store/changes.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import { AppError } from '../../../../schemas/errors.ts';

const MOST_REVIEWERS = 100;
const FIELD_NAMES: Record<string, string> = { ownerId: 'owner', reviewerIds: 'reviewers' };

type Params = z.output<typeof updatePullRequest.params>;

function reviewersAfter(reviewing: Reviewing, before: PullRequestRecord, params: Params): number[] {
  const { catalog, users } = reviewing;
  const added = requireReaders(
    reviewing,
    params.addReviewers,
    catalog.requireRepo(before.targetId),
    'addReviewers',
  );
  const removed = params.removeReviewers.map(
    // A reviewer who has voted stays when their account is deleted.
    (ref) =>
      before.reviewerIds.find((id) => ref === id || ref === users.nameOf(id)) ??
      users.require(ref, 'removeReviewers').id,
  );
  const reviewerIds = [...new Set([...before.reviewerIds, ...added])].filter((id) => !removed.includes(id));
  if (reviewerIds.length <= Math.max(MOST_REVIEWERS, before.reviewerIds.length)) return reviewerIds;
  throw new AppError('invalid_input', `a pull request can have at most ${MOST_REVIEWERS} reviewers`, {
    field: 'addReviewers',
  });
}

/** `retarget` comes from `prepareRetarget`. */
async function update(
  reviewing: Reviewing,
  caller: Caller,
  params: Params,
  retarget?: (transaction: Transaction) => PullRequestRecord,
): Promise<PullRequestRecord> {
  const { catalog, reviews, store } = reviewing;
  const { description: text, markup } = requirePullRequest(reviewing, params);
  const mentioned = await mentionedIds(reviewing, { text: params.description ?? '', markup: 'markdown' });
  const known = mentioned.length > 0 ? await mentionedIds(reviewing, { text, markup }) : [];
  return store.commit(caller, (transaction) => {
    const found = requirePullRequest(reviewing, params);
    requireRight(reviewing, caller, found, 'edit');
    const before = { draft: false, ...(retarget?.(transaction) ?? found) };
    const reviewerIds = reviewersAfter(reviewing, before, params);
    const owners = params.owner === undefined ? [] : [params.owner];
    const [ownerId] = requireReaders(reviewing, owners, catalog.requireRepo(before.targetId), 'owner');
    const { title, description, draft } = params;
    const changes = changesTo(before, { title, description, draft, ownerId, reviewerIds });
    const fields = [
      ...Object.keys(changes).map((name) => FIELD_NAMES[name] ?? name),
      ...(retarget ? ['target'] : []),
    ];
    if (fields.length === 0) return before;

    const after: PullRequestRecord = { ...before, ...changes, updatedAt: Date.now() };
    if ('description' in changes) after.markup = 'markdown';
    if ('ownerId' in changes) after.openerId ??= before.ownerId;
    transaction.record('pullRequest.updated', subjectOf(reviewing, after), {
      ...about(after),
      fields,
      addedReviewerIds: reviewerIds.filter((id) => !before.reviewerIds.includes(id)),
      mentionedIds: 'description' in changes ? mentioned.filter((id) => !known.includes(id)) : [],
      draft: after.draft,
    });
    reviews.pullRequests.put(transaction, after);
    return after.draft ? leaveQueue(reviewing, transaction, after, 'it has become a draft') : after;
  });
}

export function changePullRequest(
  reviewing: Reviewing,
  caller: Caller,
  params: Params,
): Promise<PullRequestRecord> {
  const { catalog, copies, histories } = reviewing;
  if (params.base === undefined) return update(reviewing, caller, params);
  return copies.inTurn(requirePullRequest(reviewing, params).targetId, async () => {
    const request = requirePullRequest(reviewing, params);
    requireRight(reviewing, caller, request, 'edit');
    const target = await nameTarget(histories, catalog.requireRepo(request.targetId), params.base);
    const retarget = isSameEnd(target.ref, request.target)
      ? undefined
      : await prepareRetarget(reviewing, request, target);
    return update(reviewing, caller, params, retarget);
  });
}
