// Puts a merged result where CI can fetch it, and takes it away again.

import type { Caller } from '../../../model/accounts/caller.ts';
import { CANDIDATES } from '../../../vcs/contract/review-storage.ts';
import type { Pusher } from '../../../vcs/pushes/pusher.ts';
import { THE_SERVER } from '../../../base/store/store.ts';
import type { CandidateRecord } from '../review/records.ts';
import { about, subjectOf } from '../review/events.ts';
import type { PlannedMerge } from './merges.ts';
import { submitCommit } from '../../../vcs/pushes/submit.ts';
import type { Merging } from './parts.ts';
import { withSource } from './merge-ends.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import { AppError } from '../../../../schemas/errors.ts';

const candidateBranch = (pullRequestId: number): string => `merge-queue/pr-${pullRequestId}`;

/** Whoever queued the request may have lost their access by then. */
const theServer = (repo: RepoRecord): Pusher => ({
  caller: { user: undefined, address: '' },
  repo,
  cause: 'merge',
  authorise: () => {},
  skipsProtections: true,
});

const raced = (): AppError => new AppError('unavailable', "somebody is pushing to the merge queue's branch");

/** Call in the target's turn. Safe to repeat. */
export async function offer(
  parts: Merging,
  { ends, plan }: PlannedMerge,
  candidate: CandidateRecord,
  caller: Caller,
): Promise<void> {
  const { copies, histories, reviews, store } = parts;
  const { request, repo } = ends;
  const storage = copies.storageOf(repo);
  const branch = { kind: 'branch', name: candidateBranch(request.id) } as const;
  const note = async (changeset: string): Promise<string> => {
    await store.commit(THE_SERVER, (transaction) =>
      reviews.candidates.update(transaction, candidate.id, { changeset }),
    );
    return changeset;
  };

  const changeset = await withSource(parts, ends, async (order) => {
    if (storage.candidates) {
      const kept = await storage.candidates.keep(order, plan);
      await copies.replicate(repo, CANDIDATES, request.id);
      return note(kept);
    }
    const prepared = await storage.prepareMerge(order, plan);
    const [before = null, after] = [
      await histories.of(repo).resolve(branch.name, 'branch'),
      await note(prepared.changeset),
    ];
    const pusher: Pusher = { caller, repo, cause: 'merge', skipsProtections: true };
    if (before !== after)
      await submitCommit(parts, pusher, { ...prepared, moves: [{ ...branch, before, after }] }, raced());
    return after;
  });
  await store.commit(caller, (transaction) => {
    if (!reviews.candidates.update(transaction, candidate.id, { isOffered: true })) return;
    transaction.record('pullRequest.offered', subjectOf(parts, request), {
      ...about(request),
      changeset,
      targetHead: candidate.targetHead,
      branch: branch.name,
      isPushed: !storage.candidates,
    });
  });
}

/** Any writer can delete the branch that CI is to fetch. */
export async function isOffered(
  { copies, histories }: Merging,
  repo: RepoRecord,
  candidate: CandidateRecord,
): Promise<boolean> {
  if (!candidate.isOffered || copies.storageOf(repo).candidates) return candidate.isOffered;
  return (await histories.of(repo).resolve(candidateBranch(candidate.pullRequestId), 'branch')) !== undefined;
}

/** Call in the target's turn. Safe to repeat. */
export async function withdraw(
  parts: Merging,
  repo: RepoRecord,
  { id, pullRequestId, changeset, words }: CandidateRecord,
): Promise<void> {
  const { catalog, copies, editors, histories, holds, reviews, store } = parts;
  const [path, { candidates }] = [catalog.pathOf(repo), copies.storageOf(repo)];
  const ref = { kind: 'branch', name: candidateBranch(pullRequestId) } as const;
  if (changeset !== null)
    await holds.whileHeld(repo, 'a merge', async () => {
      if (candidates) return candidates.drop(path, changeset).then(() => copies.replicate(repo, CANDIDATES));
      // What somebody else has pushed to it stays.
      if ((await histories.of(repo).resolve(ref.name, 'branch')) !== changeset) return;
      const findTagHead = (): never => {
        throw new Error('a branch needs no head for tags');
      };
      const removal = await editors[repo.type].prepareRef(path, {
        ...words,
        ref,
        id: changeset,
        removes: true,
        findTagHead,
      });
      await submitCommit(parts, theServer(repo), removal, raced());
    });
  await store.commit(THE_SERVER, (transaction) => reviews.candidates.remove(transaction, id));
}
