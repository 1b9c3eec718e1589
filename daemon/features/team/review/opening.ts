import type { z } from 'zod';
import type { createPullRequest } from '../../../../schemas/methods/pull-requests.ts';
import { THE_SERVER } from '../../../base/store/store.ts';
import { type Caller, signedIn } from '../../../model/accounts/caller.ts';
import { isClosed } from '../../../model/permissions/levels.ts';
import { refuseArchived, type RepoRecord } from '../../../model/repos/records.ts';
import { type End, nameEnd, nameTarget } from './ends.ts';
import { about, subjectOf } from './events.ts';
import { mentionedIds } from './mentions.ts';
import type { Reviewing } from './parts.ts';
import type { PullRequestSync } from './pull-request-sync.ts';
import { blankComment, type PullRequestRecord } from './records.ts';
import { requireReaders } from './rights.ts';
import { propose, pusherIdsOf } from './proposals.ts';

/** It does not give away the name of a source that some cannot read. */
function defaultTitle(source: RepoRecord, head: End, target: RepoRecord, base: End): string {
  const from = head.ref.kind === 'rev' ? head.id.slice(0, 12) : head.ref.name;
  const title =
    source.id === target.id || isClosed(source)
      ? `${from} to ${base.ref.name}`
      : `${source.name}#${from} to ${target.name}#${base.ref.name}`;
  return title.slice(0, 255);
}

export async function openPullRequest(
  reviewing: Reviewing,
  sync: PullRequestSync,
  caller: Caller,
  params: z.output<typeof createPullRequest.params>,
): Promise<PullRequestRecord> {
  const { catalog, histories, copies, reviews, store } = reviewing;
  const target = catalog.requireRepo(params.repo);
  refuseArchived(target);
  const source = catalog.requireRepo(params.otherRepo ?? params.repo);
  const reviewerIds = requireReaders(reviewing, params.reviewers, target, 'reviewers');
  const base = await nameTarget(histories, target, params.base);
  const head = await nameEnd(histories, source, params.head, 'head');
  const ends = { targetId: target.id, targetHead: base.id, head: head.id };
  const proposal = await propose(reviewing, histories.ofBoth(target, source), ends);
  const mentioned = await mentionedIds(reviewing, { text: params.description, markup: 'markdown' });
  const createdAt = Date.now();
  const fields: Omit<PullRequestRecord, 'id'> = {
    title: params.title ?? defaultTitle(source, head, target, base),
    description: params.description,
    markup: 'markdown',
    state: 'open',
    draft: params.draft,
    ownerId: signedIn(caller).id,
    sourceId: source.id,
    source: head.ref,
    targetId: target.id,
    target: base.ref,
    targetHead: base.id,
    reviewerIds,
    votes: [],
    iteration: 1,
    ended: null,
    createdAt,
    updatedAt: createdAt,
  };

  return copies.inTurn(target.id, async () => {
    const id = await store.commit(THE_SERVER, (transaction) =>
      sync.reserveId(transaction, { targetId: target.id, sourceId: source.id }),
    );
    const request = { id, ...fields };
    const keptBytes = await copies.keep(request, proposal);
    await copies.publish(request, head.id);
    return store.commit(caller, (transaction) => {
      sync.reader.catchUp(transaction);
      reviews.pullRequests.put(transaction, request);
      reviews.iterations.insert(transaction, {
        ...proposal,
        pullRequestId: id,
        number: 1,
        createdAt,
        keptBytes,
        pusherIds: pusherIdsOf(reviewing, source.id, head.ref, head.id),
      });
      const vote = { pullRequestId: id, iteration: 1, vote: 'under_review', opens: true } as const;
      reviews.putComment(transaction, { ...blankComment(reviews, target.id, request.ownerId), ...vote });
      transaction.record('pullRequest.created', subjectOf(reviewing, request), {
        ...about(request),
        addedReviewerIds: reviewerIds,
        mentionedIds: mentioned,
        draft: params.draft,
      });
      // A push since the ends were read came before this request existed, so no job would follow it.
      if ([source, target].some((repo) => catalog.findRepo(repo.id)?.generation !== repo.generation))
        sync.follow.within(transaction, { repoId: target.id, by: null });
      return reviews.pullRequests.get(id)!;
    });
  });
}
