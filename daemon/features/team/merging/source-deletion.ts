// Deletes the branch or bookmark that a merged pull request came from.

import { findRef, findTarget, isSameEnd } from '../review/ends.ts';
import type { Caller, StoredCaller } from '../../../model/accounts/caller.ts';
import { recordUpdate } from '../review/events.ts';
import { prepareRetarget } from '../review/iterations.ts';
import { isLastingBranch } from '../../../../schemas/revisions.ts';
import { resumeMerger, type Merging } from './parts.ts';
import { THE_SERVER, type Origin } from '../../../base/store/store.ts';
import { explainError } from '../../../base/system/log.ts';
import type { RefKind } from '../../../../schemas/browse.ts';
import { removeRef } from '../../changing/edit/ref-changes.ts';
import { commitNouns } from '../../../../schemas/history.ts';
import { repoFor, requireIteration } from '../review/rights.ts';
import type { PullRequestRecord } from '../review/records.ts';
import { toExact } from '../../reading/browse/names.ts';
import { AppError } from '../../../../schemas/errors.ts';

/** Why the caller cannot have the source deleted, as far as that is known before the merge. */
export async function sourceDeletionRefusal(
  parts: Merging,
  caller: Caller,
  { sourceId, source }: PullRequestRecord,
): Promise<string | undefined> {
  const { histories, policy } = parts;
  if (!isLastingBranch(source)) return 'the source is no branch or bookmark';
  const repo = caller.user && repoFor(parts, caller, sourceId, 'write');
  if (!repo || repo.archived) return 'you cannot write to the source';
  const main = (await histories.defaultBranch(repo))?.ref;
  if (main?.kind === source.kind && histories.showName(main.name) === source.name)
    return `\`${source.name}\` is the default branch of the source`;
  const effect = repo.type === 'hg' && source.kind === 'branch' ? 'close' : 'delete';
  return policy.guardFor(caller, repo.id)?.({ kind: source.kind as RefKind, name: source.name }, effect);
}

/** Requests that were built on this one go on to its target. */
async function retargetStacked(parts: Merging, origin: Origin, merged: PullRequestRecord): Promise<void> {
  const { catalog, histories, reviews, store } = parts;
  const openAt = (end: 'source' | 'target'): PullRequestRecord[] =>
    reviews.pullRequests
      .filter(end, merged.sourceId, 'open')
      .filter((other) => isSameEnd(other[end], merged.source));
  const stacked = openAt('target');
  const [needs] = [...openAt('source'), ...(merged.sourceId === merged.targetId ? [] : stacked)];
  if (needs) throw new AppError('conflict', 'another open pull request needs it');
  for (const request of stacked) {
    const target = await findTarget(histories, histories.of(catalog.requireRepo(merged.targetId)), merged);
    if (!target) throw new AppError('conflict', 'the target is gone');
    const retarget = await prepareRetarget(parts, request, { ref: merged.target, id: target.id });
    await store.commit(origin, (transaction) =>
      recordUpdate(parts, transaction, retarget(transaction), ['target']),
    );
  }
}

async function remove(parts: Merging, request: PullRequestRecord, deleter: StoredCaller): Promise<void> {
  const { catalog, histories, reviews } = parts;
  const { sourceId, source } = request;
  const repo = catalog.findRepo(sourceId);
  const ref = repo && (await findRef(histories, histories.of(repo), source));
  if (!ref || ref.closed) return;
  const caller = resumeMerger(parts, deleter);
  const { head } = requireIteration(reviews, request);
  const refusal =
    ref.id === head
      ? await sourceDeletionRefusal(parts, caller, request)
      : `it has got further ${commitNouns[repo.type]}s`;
  if (refusal) throw new AppError('conflict', refusal);
  await retargetStacked(parts, caller, request);
  await removeRef(
    parts,
    { repo: sourceId, kind: ref.kind as 'branch' | 'bookmark', name: toExact(ref.name), changeset: head },
    caller,
  );
}

/** Call in the target's turn. Safe to repeat. The merge stands whatever happens here, so a refusal is only noted. */
export async function deleteSourceIfDue(parts: Merging, id: number): Promise<void> {
  const { copies, reviews, store } = parts;
  const request = reviews.pullRequests.get(id);
  if (!request?.sourceDeleter) return;
  let warning: string | undefined;
  try {
    await remove(parts, request, request.sourceDeleter);
  } catch (error) {
    if (copies.signal.aborted) return;
    const { code, message } = explainError(error, parts.log);
    // Other refusals may name a source that not every reader of the target can see.
    warning =
      code === 'conflict' || request.sourceId === request.targetId ? message : 'the source has refused it';
  }
  await store.commit(THE_SERVER, (transaction) => {
    const ended = { ...request.ended!, ...(warning && { warning }) };
    if (reviews.pullRequests.update(transaction, id, { sourceDeleter: undefined, ended }) && warning)
      recordUpdate(parts, transaction, request, ['ended']);
  });
}
