import { AppError } from '../../../../schemas/errors.ts';
import type { EventData, Subject } from '../../../../schemas/events/index.ts';
import { type Origin, THE_SERVER } from '../../../base/store/store.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { type RepoRecord, repoSubject } from '../../../model/repos/records.ts';
import type { IterationContent } from './copies.ts';
import { findTarget } from './ends.ts';
import type { Reviewing } from './parts.ts';
import type { PullRequestRecord, RefName } from './records.ts';
import { requireIteration } from './rights.ts';

export const subjectOf = ({ catalog }: { catalog: Catalog }, { targetId }: PullRequestRecord): Subject =>
  repoSubject(catalog.requireRepo(targetId));

export const about = ({ id, title }: PullRequestRecord): EventData<'pullRequest.deleted'> => ({
  pullRequestId: id,
  title,
});

/** What `head` in the source has and `targetHead` lacks. */
export async function propose(
  { histories, settings }: Reviewing,
  ends: { target: RepoRecord; targetHead: string; source: RepoRecord; head: string },
): Promise<IterationContent> {
  const { head, targetHead } = ends;
  const history = histories.ofBoth(ends.target, ends.source);
  const limit = settings.max_review_changesets;
  const { ids, more } = await history.log({ heads: [head], excluded: [targetHead], skip: 0, limit });
  if (ids.length === 0)
    throw new AppError(
      'conflict',
      `there is nothing to review: the target has ${head.slice(0, 12)} already`,
      {
        field: 'head',
      },
    );
  if (more)
    throw new AppError(
      'limit_exceeded',
      `a pull request can have at most ${limit} changesets (server setting max_review_changesets)`,
      { setting: 'max_review_changesets' },
    );
  const [base = null] = await history.mergeBases(targetHead, head);
  return { head, base, changesets: ids };
}

/** Call in the target's turn. With `source`, that is followed from now on. */
export async function addIteration(
  reviewing: Reviewing,
  origin: Origin,
  request: PullRequestRecord,
  head: string,
  source: RefName = request.source,
): Promise<void> {
  const { catalog, histories, copies, reviews, store } = reviewing;
  const target = catalog.requireRepo(request.targetId);
  const targetHead = (await findTarget(histories, histories.of(target), request))?.id;
  if (targetHead === undefined)
    throw new AppError('conflict', `the target has no ${request.target.kind} \`${request.target.name}\``);
  const ends = { target, targetHead, source: catalog.requireRepo(request.sourceId), head };
  const proposal = await propose(reviewing, ends);
  const keptBytes = await copies.keep(request, proposal);
  await copies.publish(request, head);
  await store.commit(origin, (transaction) => {
    const now = reviews.pullRequests.get(request.id);
    if (now?.state !== 'open')
      throw new AppError('conflict', `pull request #${request.id} is no longer open`);
    const [number, createdAt] = [now.iteration + 1, Date.now()];
    reviews.iterations.insert(transaction, {
      ...proposal,
      pullRequestId: now.id,
      number,
      createdAt,
      keptBytes,
    });
    const changes = { source, targetHead, iteration: number, votes: [], problem: undefined };
    reviews.pullRequests.put(transaction, { ...now, ...changes, updatedAt: createdAt });
    transaction.record('pullRequest.iterated', subjectOf(reviewing, now), {
      ...about(now),
      iteration: number,
      head,
    });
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

export function markMerged(
  reviewing: Reviewing,
  origin: Origin,
  id: number,
  changeset: string,
): Promise<void> {
  const { reviews, store } = reviewing;
  return store.commit(origin, (transaction) => {
    const request = reviews.pullRequests.get(id);
    if (!request || request.state === 'merged') return;
    const at = Date.now();
    const ended = { at, byId: origin.user?.id ?? null, changeset };
    reviews.pullRequests.put(transaction, {
      ...request,
      state: 'merged',
      ended,
      problem: undefined,
      updatedAt: at,
    });
    transaction.record('pullRequest.merged', subjectOf(reviewing, request), { ...about(request), changeset });
  });
}
