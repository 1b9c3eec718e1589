import { AppError } from '../../../../schemas/errors.ts';
import { THE_SERVER, type Origin, type Transaction } from '../../../base/store/store.ts';
import type { IterationContent } from './copies.ts';
import { findTarget, type End } from './ends.ts';
import { about, recordUpdate, subjectOf } from './events.ts';
import { leaveQueue } from './merge-state.ts';
import type { Reviewing } from './parts.ts';
import type { IterationRecord, PullRequestRecord, RefName } from './records.ts';
import { requireIteration } from './rights.ts';
import { propose, pusherIdsOf } from './proposals.ts';

type NewIteration = Omit<IterationRecord, 'id' | 'pullRequestId' | 'number' | 'createdAt'>;

/** The votes start anew, and the request leaves the merge queue: both were for the iteration before. */
function putIteration(
  reviewing: Reviewing,
  transaction: Transaction,
  id: number,
  iteration: NewIteration,
  changes: Partial<PullRequestRecord>,
): PullRequestRecord {
  const { reviews } = reviewing;
  const found = reviews.pullRequests.get(id);
  if (found?.state !== 'open') throw new AppError('conflict', `pull request #${id} is no longer open`);
  const before = leaveQueue(
    reviewing,
    transaction,
    { ...found, queueProblem: undefined },
    'it has got a new iteration',
  );
  const [number, createdAt] = [before.iteration + 1, Date.now()];
  reviews.iterations.insert(transaction, { ...iteration, pullRequestId: id, number, createdAt });
  reviews.pullRequests.put(transaction, {
    ...before,
    ...changes,
    iteration: number,
    problem: undefined,
    updatedAt: createdAt,
  });
  reviews.recount(transaction, id);
  transaction.record('pullRequest.iterated', subjectOf(reviewing, before), {
    ...about(before),
    iteration: number,
    head: iteration.head,
  });
  return reviews.pullRequests.get(id)!;
}

/** Call in the target's turn. With `source`, that is followed from now on. */
export async function addIteration(
  reviewing: Reviewing,
  origin: Origin,
  request: PullRequestRecord,
  head: string,
  source: RefName = request.source,
): Promise<void> {
  const { catalog, histories, copies, store } = reviewing;
  const target = catalog.requireRepo(request.targetId);
  const targetHead = (await findTarget(histories, histories.of(target), request))?.id;
  if (targetHead === undefined)
    throw new AppError('conflict', `the target has no ${request.target.kind} \`${request.target.name}\``);
  const history = histories.ofBoth(target, catalog.requireRepo(request.sourceId));
  const proposal = await propose(reviewing, history, { targetId: target.id, targetHead, head });
  const keptBytes = await copies.keep(request, proposal);
  await copies.publish(request, head);
  const pushers = pusherIdsOf(reviewing, request.sourceId, source, head);
  const pusherIds = pushers.length > 0 || !origin.user ? pushers : [origin.user.id];
  await store.commit(origin, (transaction) =>
    putIteration(
      reviewing,
      transaction,
      request.id,
      { ...proposal, keptBytes, pusherIds },
      { source, targetHead },
    ),
  );
}

/** The newest iteration's head once more, which needs no further copy. */
const repeat = ({ keptBytes, pusherIds }: IterationRecord, proposal: IterationContent): NewIteration => ({
  ...proposal,
  keptBytes: keptBytes && 0,
  pusherIds,
});

/** Call in the target's turn. Returns the function that gives the request its new target, within a transaction. */
export async function prepareRetarget(
  reviewing: Reviewing,
  request: PullRequestRecord,
  { ref: target, id: targetHead }: End,
): Promise<(transaction: Transaction) => PullRequestRecord> {
  const iteration = requireIteration(reviewing.reviews, request);
  const history = reviewing.copies.historyOf(request, iteration);
  const proposal = await propose(reviewing, history, {
    targetId: request.targetId,
    targetHead,
    head: iteration.head,
  });
  const next = { ...repeat(iteration, proposal), formerTarget: request.target.name };
  return (transaction) => putIteration(reviewing, transaction, request.id, next, { target, targetHead });
}

/**
 * Call in the target's turn. What the target has gained is taken out of the newest iteration, whose votes stay.
 * What it has lost, nobody has reviewed here, so that makes a new iteration.
 */
export async function followTarget(
  reviewing: Reviewing,
  origin: Origin,
  request: PullRequestRecord,
  targetHead: string,
): Promise<void> {
  const { copies, reviews, store } = reviewing;
  const iteration = requireIteration(reviews, request);
  if (iteration.keptBytes === null || targetHead === request.targetHead) return;
  const history = copies.historyOf(request, iteration);
  const ends = { targetId: request.targetId, targetHead, head: iteration.head };
  const proposal = await propose(reviewing, history, ends);
  const reviewed = new Set(iteration.changesets);
  const hasMore = proposal.changesets.some((id) => !reviewed.has(id));
  if (!hasMore && proposal.changesets.length === reviewed.size && proposal.base === iteration.base) return;
  await store.commit(origin, (transaction) => {
    if (hasMore)
      return void putIteration(reviewing, transaction, request.id, repeat(iteration, proposal), {
        targetHead,
      });
    if (!reviews.pullRequests.update(transaction, request.id, { targetHead })) return;
    reviews.iterations.update(transaction, iteration.id, proposal);
    recordUpdate(reviewing, transaction, request, ['changesets']);
  });
}

/** Call in the target's turn. Copies an imported request's changesets, if its source still has them. */
export async function adopt(reviewing: Reviewing, request: PullRequestRecord): Promise<void> {
  const { catalog, copies, reviews, store } = reviewing;
  const first = requireIteration(reviews, request, 1);
  if (first.keptBytes !== null || !catalog.findRepo(request.sourceId)) return;
  const history = copies.historyOf(request, first);
  const ofTarget = reviewing.histories.of(catalog.requireRepo(request.targetId));
  if ((await history.resolve(first.head)) !== first.head) return;
  const base = first.base !== null && (await ofTarget.resolve(first.base)) === first.base ? first.base : null;
  const keptBytes = await copies.keep(request, { ...first, base });
  if (request.iteration === 1) await copies.publish(request, first.head);
  await store.commit(THE_SERVER, (transaction) =>
    reviews.iterations.update(transaction, first.id, { keptBytes }),
  );
}
