import type { MergeRules } from '../../../../schemas/methods/protections.ts';
import type { z } from 'zod';
import { requireIteration, requirePullRequest, requireRight, rightsOn } from '../review/rights.ts';
import { rebasableChangesets, mergeMessage, planMerge, squashMessage } from './plans.ts';
import type { MergePlan } from '../../../vcs/contract/review-storage.ts';
import { checkMerge, mergePullRequest } from '../../../../schemas/methods/merges.ts';
import type { MergeChoices, PullRequestRecord } from '../review/records.ts';
import { markMerged, settleMerge } from '../review/merge-state.ts';
import type { Pusher } from '../../../vcs/pushes/pusher.ts';
import { readMergeEnds, withSource, type MergeEnds } from './merge-ends.ts';
import { deleteSourceIfDue, sourceDeletionRefusal } from './source-deletion.ts';
import type { Enqueue } from '../../../base/background/job.ts';
import { submitCommit } from '../../../vcs/pushes/submit.ts';
import { type TrialResult, Trials } from './trials.ts';
import { lockedFilesRefusal } from './locked-files.ts';
import type { Ref } from '../../../../schemas/names.ts';
import { AppError, expectedError } from '../../../../schemas/errors.ts';
import { THE_SERVER } from '../../../base/store/store.ts';
import type { Merging } from './parts.ts';
import { findMissing, refusalIn } from './gate.ts';
import { originOf, type Caller } from '../../../model/accounts/caller.ts';
import type { ResultOf } from '../../../../schemas/method.ts';

const MOST_CONFLICTS_SHOWN = 1000;

const movedError = (end: string, field: string): AppError =>
  new AppError('conflict', `the ${end} has moved since you looked; nothing was merged`, { field });

/** A merge that could be made at one moment. */
export interface PlannedMerge {
  ends: MergeEnds;
  plan: MergePlan;
  trial: TrialResult;
  deleteSource: boolean;
}

/** Merges pull requests, each as a push by the caller. */
export class Merges {
  readonly trials: Trials;
  readonly #parts: Merging;
  readonly #finish: Enqueue<{ id: number; targetId: number }>;

  constructor(parts: Merging) {
    this.#parts = parts;
    this.trials = new Trials(parts);
    // It is stored before the push, and finds work only if the daemon has died since.
    this.#finish = parts.jobs.define({
      name: 'pullRequest.finishMerge',
      priority: 'normal',
      attempts: 6,
      run: ({ id, targetId }) =>
        parts.copies.inTurn(targetId, async () => {
          await settleMerge(parts, id);
          await deleteSourceIfDue(parts, id);
        }),
    });
  }

  async check(request: PullRequestRecord, caller: Caller): Promise<ResultOf<typeof checkMerge>> {
    const parts = this.#parts;
    const { copies, reviews, histories, sync } = parts;
    const isKept = requireIteration(reviews, request).keptBytes !== null;
    if (!isKept) await copies.inTurn(request.targetId, () => sync.adopt(request.id));
    const ends = await readMergeEnds(parts, request);
    const { head } = ends.iteration;
    const trial = await this.trials.of(ends);
    const [isOpen, mayMerge] = [request.state === 'open', rightsOn(parts, caller, request).merge];
    const conflicts = 'conflicts' in trial ? trial.conflicts.slice(0, MOST_CONFLICTS_SHOWN) : [];
    const missing = isOpen
      ? findMissing(parts, request, { rules: ends.rules, owned: trial.owned ?? [], checked: head })
      : [];
    const obstacle =
      'obstacle' in trial
        ? trial.obstacle
        : mayMerge
          ? await this.refusalFor(caller, ends, trial)
          : undefined;
    return {
      head,
      targetHead: ends.target?.id ?? null,
      outcome: trial.outcome,
      conflicts: conflicts.map((path) => histories.showPath(path)),
      obstacle: obstacle ?? (mayMerge ? refusalIn(missing) : undefined) ?? null,
      missing,
      mayQueue: mayMerge && !obstacle && trial.outcome !== 'conflicts',
      mayDeleteSource: mayMerge && !(await sourceDeletionRefusal(parts, caller, request)),
      methods:
        isOpen && (await rebasableChangesets(parts, ends))
          ? ['merge', 'squash', 'rebase']
          : ['merge', 'squash'],
      message: mergeMessage(request),
      squashMessage: squashMessage(request),
    };
  }

  merge(params: z.output<typeof mergePullRequest.params>, caller: Caller): Promise<void> {
    return this.whenPlanned(params, caller, async (merge) => {
      const { request, iteration, rules } = merge.ends;
      // The push would be refused as well, but only after all the work.
      const refusal = refusalIn(
        findMissing(this.#parts, request, { rules, owned: merge.trial.owned, checked: iteration.head }),
      );
      if (refusal)
        throw new AppError('forbidden', `pull request #${request.id} cannot be merged yet: ${refusal}`);
      await this.land(merge, caller);
    });
  }

  /** Runs `work` in the target's turn, if the ends are where the caller saw them and can be merged so. */
  whenPlanned(
    params: MergeChoices & { repo: Ref; id: number; head: string; targetHead?: string },
    caller: Caller,
    work: (merge: PlannedMerge) => Promise<void>,
  ): Promise<void> {
    const parts = this.#parts;
    return parts.copies.inTurn(this.#requireMergeable(params, caller).targetId, async () => {
      // A push to the source may still be waiting for its job.
      await parts.sync.refresh(params.id, THE_SERVER);
      const ends = await readMergeEnds(parts, this.#requireMergeable(params, caller));
      const { request, iteration, target } = ends;
      if (iteration.head !== params.head) throw movedError('source', 'head');
      if (target && target.id !== (params.targetHead ?? target.id)) throw movedError('target', 'targetHead');
      // A topic ends by being merged.
      const deleteSource = params.deleteSource && request.source.kind !== 'topic';
      const refusal = deleteSource && (await sourceDeletionRefusal(parts, caller, request));
      if (refusal)
        throw new AppError('forbidden', `deleteSource: ${refusal}; nothing was merged`, {
          field: 'deleteSource',
        });
      await work(await this.plan(ends, { ...params, deleteSource }, caller));
    });
  }

  async plan(ends: MergeEnds, choices: MergeChoices, caller: Caller): Promise<PlannedMerge> {
    const trial = await this.trials.of(ends);
    const plan = await planMerge(this.#parts, ends, trial, choices, caller);
    return { ends, plan, trial, deleteSource: choices.deleteSource };
  }

  /** Call in the target's turn. With `candidate`, the merge must give that changeset, and its checks count. */
  async land(
    { ends, plan, trial: { owned }, deleteSource }: PlannedMerge,
    caller: Caller,
    candidate?: string,
  ): Promise<void> {
    const parts = this.#parts;
    const { copies, reviews, store } = parts;
    const { request, iteration, repo, refs } = ends;
    const { id } = request;
    const current = (merger: Caller): PullRequestRecord => {
      const now = this.#requireMergeable({ repo: repo.id, id }, merger);
      if (now.draft) throw new AppError('conflict', `pull request #${id} is a draft`);
      if (candidate && now.queued?.number !== request.queued?.number)
        throw new AppError('cancelled', 'it has left the queue');
      return now;
    };
    const lacks = (rules: MergeRules): string | undefined =>
      refusalIn(
        findMissing(parts, reviews.pullRequests.get(id)!, {
          rules,
          owned,
          checked: candidate ?? iteration.head,
        }),
      );

    const merging = await withSource(parts, ends, async (order) => {
      const prepared = await copies.storageOf(repo).prepareMerge(order, plan);
      const { changeset } = prepared;
      if (changeset !== (candidate ?? changeset))
        throw new AppError('conflict', 'the merge no longer gives what was built');
      const replaces = plan.method === 'merge' || changeset === iteration.head ? undefined : iteration.head;
      const intent = { changeset, by: originOf(caller), replaces, deleteSource };
      await store.commit(THE_SERVER, (transaction) => {
        reviews.pullRequests.put(transaction, { ...current(caller), merging: intent });
        this.#finish.within(transaction, { id, targetId: repo.id });
      });
      const pusher: Pusher = {
        caller,
        repo,
        cause: 'merge',
        authorise: (merger) => void current(merger),
        merge: { refs, changeset, lacks, authorId: request.ownerId },
      };
      await submitCommit(parts, pusher, prepared, movedError('target', 'targetHead')).catch(
        (error: unknown) => {
          // So that a request that was closed meanwhile is not reported as a lost race.
          current(caller);
          throw error;
        },
      );
      return intent;
    });
    await markMerged(parts, caller, id, merging.changeset, merging);
    await deleteSourceIfDue(parts, id);
  }

  /** What is known to refuse the caller's push whatever the review says, without running a hook. */
  async refusalFor(caller: Caller, ends: MergeEnds, trial: TrialResult): Promise<string | undefined> {
    const { pushes, policy } = this.#parts;
    const { request, repo, iteration, refs } = ends;
    const claim = { refs, changeset: iteration.head, lacks: () => undefined, authorId: request.ownerId };
    try {
      await pushes.foresee({ caller, repo, cause: 'merge' });
      const guard = policy.guardFor(caller, repo.id, claim);
      return (
        refs.map((ref) => guard?.(ref, 'advance')).find(Boolean) ??
        (await lockedFilesRefusal(this.#parts, ends, trial, { caller, claim }))
      );
    } catch (error) {
      const expected = expectedError(error);
      if (!expected) throw error;
      return expected.message;
    }
  }

  #requireMergeable(params: { repo: Ref; id: number }, caller: Caller): PullRequestRecord {
    const request = requirePullRequest(this.#parts, params);
    requireRight(this.#parts, caller, request, 'merge');
    return request;
  }
}
