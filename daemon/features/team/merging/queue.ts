import type { MergeRules } from '../../../../schemas/methods/protections.ts';
import type { z } from 'zod';
import { isSameEnd } from '../review/ends.ts';
import { requirePullRequest, requireRight, rightsOn } from '../review/rights.ts';
import { about, subjectOf } from '../review/events.ts';
import { leaveQueue } from '../review/merge-state.ts';
import { isOffered, offer, withdraw } from './candidates.ts';
import { resumeMerger, type Merging } from './parts.ts';
import { enqueuePullRequest } from '../../../../schemas/methods/merges.ts';
import { Scheduler, type Queue, type Task } from '../../../base/background/scheduler.ts';
import type { Merges, PlannedMerge } from './merges.ts';
import type { Ref } from '../../../../schemas/names.ts';
import { THE_SERVER } from '../../../base/store/store.ts';
import { explainError } from '../../../base/system/log.ts';
import type { CandidateRecord, PullRequestRecord, RefName } from '../review/records.ts';
import { findMissing } from './gate.ts';
import { AppError, type ErrorCode } from '../../../../schemas/errors.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import { accountOf, originOf, type Caller } from '../../../model/accounts/caller.ts';
import { readMergeEnds } from './merge-ends.ts';
import { readEventTypes } from '../../../../schemas/events/index.ts';

/** A right or a lock can change without an event about the repository. */
const RECHECK_MS = 60_000;
const MOST_AT_ONCE = 4;
/** After one of these errors, a request keeps its place in the queue. */
const TEMPORARY_ERRORS: ErrorCode[] = ['locked', 'unavailable', 'disk_full', 'cancelled', 'rate_limited'];

const mayChangeTheQueue = (type: string): boolean =>
  /^(pullRequest|comment|status|protection|repo|push)\./.test(type) &&
  ![...readEventTypes, 'push.failed'].includes(type);

/**
 * Merges requests once they are ready. For each target branch, one merged result at a time is offered to CI, and
 * lands if the required checks pass on it. All its state is in the store, so it goes on after a restart.
 */
export class MergeQueue {
  readonly #parts: Merging;
  readonly #merges: Merges;
  readonly #scheduler: Scheduler;
  /** By repository. */
  readonly #dueTimes = new Map<number, number>();

  constructor(parts: Merging, merges: Merges) {
    this.#parts = parts;
    this.#merges = merges;
    const next: Queue['next'] = (isRunning) => this.#next(isRunning);
    this.#scheduler = new Scheduler(
      { name: 'running the merge queue', width: MOST_AT_ONCE, next },
      parts.log,
    );
    parts.store.onEvent(({ type, subject }) => {
      if (subject.kind !== 'repo' || !(type === 'pullRequest.queued' || this.#dueTimes.has(subject.id)))
        return;
      if (!mayChangeTheQueue(type)) return;
      this.#dueTimes.set(subject.id, 0);
      this.#scheduler.wake();
    });
  }

  start(): void {
    const { pullRequests, candidates } = this.#parts.reviews;
    for (const { targetId } of [...pullRequests.filter('queued'), ...candidates.all()])
      this.#dueTimes.set(targetId, 0);
    this.#scheduler.start();
  }

  stop(): Promise<void> {
    return this.#scheduler.stop();
  }

  add(params: z.output<typeof enqueuePullRequest.params>, caller: Caller): Promise<void> {
    const parts = this.#parts;
    const { reviews, store } = parts;
    accountOf(caller);
    return this.#merges.whenPlanned(params, caller, async ({ ends, trial, deleteSource }) => {
      const refusal = await this.#merges.refusalFor(caller, ends, trial);
      if (refusal) throw new AppError('forbidden', refusal);
      await store.commit(caller, (transaction) => {
        const request = requirePullRequest(parts, params);
        requireRight(parts, caller, request, 'merge');
        if (request.draft || request.queued)
          throw new AppError(
            'conflict',
            `pull request #${request.id} is ${request.draft ? 'a draft' : 'in the queue already'}`,
          );
        transaction.record('pullRequest.queued', subjectOf(parts, request), about(request));
        const { method, message, fastForward } = params;
        const queued = {
          number: store.events.lastId,
          by: originOf(caller),
          method,
          message,
          fastForward,
          deleteSource,
        };
        reviews.pullRequests.put(transaction, { ...request, queued, queueProblem: undefined });
      });
    });
  }

  remove(params: { repo: Ref; id: number }, caller: Caller): Promise<void> {
    const parts = this.#parts;
    return parts.store.commit(caller, (transaction) => {
      const request = requirePullRequest(parts, params);
      if (!rightsOn(parts, caller, request).edit) requireRight(parts, caller, request, 'merge');
      if (!request.queued) throw new AppError('conflict', `pull request #${request.id} is not in the queue`);
      leaveQueue(parts, transaction, request, null);
    });
  }

  #next(isRunning: (repoId: number) => boolean): Task | undefined {
    let [key, dueAt] = [0, Infinity];
    for (const [repoId, time] of this.#dueTimes)
      if (time < dueAt && !isRunning(repoId)) [key, dueAt] = [repoId, time];
    return dueAt === Infinity ? undefined : { key, dueAt, run: () => this.#run(key) };
  }

  async #run(repoId: number): Promise<void> {
    const { catalog, copies, reviews, settings } = this.#parts;
    this.#dueTimes.set(repoId, Date.now() + Math.min(RECHECK_MS, settings.merge_queue_timeout));
    const repo = catalog.findRepo(repoId);
    if (repo && !repo.archived) await copies.inTurn(repoId, () => this.#advance(repo));
    if (!reviews.pullRequests.find('queued', repoId) && !reviews.candidates.find('target', repoId))
      this.#dueTimes.delete(repoId);
  }

  async #advance(repo: RepoRecord): Promise<void> {
    const parts = this.#parts;
    const { copies, log, reviews } = parts;
    for (const candidate of reviews.candidates.filter('target', repo.id)) {
      if (reviews.pullRequests.get(candidate.pullRequestId)?.queued?.number === candidate.entry) continue;
      await withdraw(parts, repo, candidate).catch((error: unknown) =>
        log.warn(
          { repo: repo.name, reason: explainError(error, log).message },
          'cannot remove a branch of the merge queue',
        ),
      );
    }

    // One that is being built goes first: an earlier one that has become ready since would waste that build.
    const queued = reviews.pullRequests.filter('queued', repo.id);
    const hasCandidate = (request: PullRequestRecord): number =>
      Number(reviews.candidateOf(request) !== undefined);
    const taken: RefName[] = [];
    for (const request of queued.sort((one, other) => hasCandidate(other) - hasCandidate(one))) {
      if (copies.signal.aborted) return;
      if (taken.some((target) => isSameEnd(target, request.target))) continue;
      if (await this.#step(request.id).catch((error: unknown) => this.#fail(request, error)))
        taken.push(request.target);
    }
  }

  /** Returns whether those behind it must wait. */
  async #step(id: number): Promise<boolean> {
    const parts = this.#parts;
    const { pushes, reviews, store, sync } = parts;
    await sync.refresh(id, THE_SERVER);
    const request = reviews.pullRequests.get(id);
    if (!request?.queued) return false;
    const { queued } = request;
    const caller = resumeMerger(parts, queued.by);
    requireRight(parts, caller, request, 'merge');
    const merge = await this.#merges.plan(await readMergeEnds(parts, request), queued, caller);
    const { repo, iteration, target, rules } = merge.ends;

    const missing = findMissing(parts, request, { rules, owned: merge.trial.owned, checked: iteration.head });
    const isReady = missing.every(({ kind, isRequired }) => kind === 'check' && isRequired);
    let candidate = reviews.candidateOf(request);
    if (candidate && (!isReady || candidate.targetHead !== target!.id)) {
      await withdraw(parts, repo, candidate);
      candidate = undefined;
    }
    if (!isReady) return false;
    await pushes.foresee({ caller, repo, cause: 'merge' });
    if (rules.requiredChecks.length === 0) return this.#land(merge, caller);

    candidate ??= await store.commit(THE_SERVER, (transaction) =>
      reviews.candidates.insert(transaction, {
        pullRequestId: id,
        targetId: repo.id,
        entry: queued.number,
        targetHead: target!.id,
        words: merge.plan.words,
        changeset: null,
        isOffered: false,
        createdAt: Date.now(),
      }),
    );
    const built = { ...merge, plan: { ...merge.plan, words: candidate.words } };
    if (candidate.isOffered && this.#hasPassed(candidate, rules))
      return this.#land(built, caller, candidate.changeset!);
    if (!(await isOffered(parts, repo, candidate))) await offer(parts, built, candidate, caller);
    return true;
  }

  /** Throws if it has failed, or CI has had its time. */
  #hasPassed({ targetId, changeset, createdAt }: CandidateRecord, { requiredChecks }: MergeRules): boolean {
    const { settings, statuses } = this.#parts;
    const results = requiredChecks.map((name) => ({
      name,
      status: statuses.find(targetId, changeset!, name),
    }));
    const open = results.filter(({ status }) => status?.state !== 'success');
    // A fast-forward's result is the head itself. A failure on it from before this candidate does not count.
    const failed = open.find(
      ({ status }) => status && status.state !== 'pending' && status.updatedAt >= createdAt,
    );
    const result = `the merged result ${changeset!.slice(0, 12)}`;
    if (failed) throw new AppError('conflict', `the check \`${failed.name}\` has failed on ${result}`);
    if (open[0] && Date.now() >= createdAt + settings.merge_queue_timeout)
      throw new AppError(
        'conflict',
        `the check \`${open[0].name}\` has not passed on ${result} in time (server setting merge_queue_timeout)`,
      );
    return open.length === 0;
  }

  /** Returns whether those behind it must wait. */
  async #land(merge: PlannedMerge, caller: Caller, candidate?: string): Promise<boolean> {
    try {
      await this.#merges.land(merge, caller, candidate);
      return false;
    } catch (error) {
      // Another push has moved the target first. Its event runs the queue again.
      if ((await readMergeEnds(this.#parts, merge.ends.request)).target?.id !== merge.ends.target!.id)
        return true;
      throw error;
    }
  }

  /** Takes it out of the queue, unless the error is temporary. Returns whether those behind it must wait. */
  async #fail({ id, targetId, queued }: PullRequestRecord, error: unknown): Promise<boolean> {
    const parts = this.#parts;
    // The queue of an archived repository waits, also if a step was running when it was archived.
    if (parts.copies.signal.aborted || parts.catalog.findRepo(targetId)?.archived) return true;
    const { code, message } = explainError(error, parts.log);
    if (TEMPORARY_ERRORS.includes(code)) return true;
    await parts.store.commit(THE_SERVER, (transaction) => {
      const request = parts.reviews.pullRequests.get(id);
      if (request && request.queued?.number === queued!.number)
        leaveQueue(parts, transaction, request, message);
    });
    return false;
  }
}
