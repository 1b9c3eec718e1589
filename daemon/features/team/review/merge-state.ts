// Takes a pull request out of the merge queue, or marks it as merged. Pushes and edits cause these as well as merges do.
import { type Origin, THE_SERVER, type Transaction } from '../../../base/store/store.ts';
import { findTarget, reaches } from './ends.ts';
import { about, subjectOf } from './events.ts';
import type { Reviewing } from './parts.ts';
import type { MergeIntent, PullRequestRecord } from './records.ts';

/** Returns the request as it is afterwards. `reason` is null if a user wants it so. */
export function leaveQueue(
  reviewing: Reviewing,
  transaction: Transaction,
  request: PullRequestRecord,
  reason: string | null,
): PullRequestRecord {
  if (!request.queued) return request;
  const data = { ...about(request), reason, queuedById: request.queued.by.user!.id };
  transaction.record('pullRequest.dequeued', subjectOf(reviewing, request), data);
  return reviewing.reviews.pullRequests.put(transaction, {
    ...request,
    queued: undefined,
    queueProblem: reason ?? undefined,
  });
}

export function markMerged(
  reviewing: Reviewing,
  origin: Origin,
  id: number,
  changeset: string,
  intent?: MergeIntent,
): Promise<void> {
  const { reviews, store } = reviewing;
  return store.commit(origin, (transaction) => {
    const request = reviews.pullRequests.get(id);
    if (!request || request.state === 'merged') return;
    const at = Date.now();
    const ended = { at, byId: origin.user?.id ?? null, changeset, replaced: intent?.replaces };
    reviews.pullRequests.put(transaction, {
      ...request,
      state: 'merged',
      ended,
      problem: undefined,
      queued: undefined,
      queueProblem: undefined,
      merging: undefined,
      sourceDeleter: intent?.deleteSource ? intent.by : undefined,
      updatedAt: at,
    });
    transaction.record('pullRequest.merged', subjectOf(reviewing, request), { ...about(request), changeset });
  });
}

/** Call in the target's turn. Ends a merge whose push has been sent, by whether the target has its changeset. */
export async function settleMerge(reviewing: Reviewing, id: number): Promise<void> {
  const { catalog, histories, reviews, store } = reviewing;
  const request = reviews.pullRequests.get(id);
  const repo = request && catalog.findRepo(request.targetId);
  if (!request?.merging || !repo) return;
  const { merging } = request;
  const history = histories.of(repo);
  const target = await findTarget(histories, history, request);
  if (target && (await reaches(history, target.id, merging.changeset)))
    await markMerged(reviewing, merging.by, id, merging.changeset, merging);
  else
    await store.commit(THE_SERVER, (transaction) =>
      reviews.pullRequests.update(transaction, id, { merging: undefined }),
    );
}
