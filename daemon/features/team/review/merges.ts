import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { z } from 'zod';
import { AppError, expectedError } from '../../../../schemas/errors.ts';
import { commitNouns } from '../../../../schemas/history.ts';
import type { ResultOf } from '../../../../schemas/method.ts';
import type { checkMerge, mergePullRequest } from '../../../../schemas/methods/pull-requests.ts';
import { MiB } from '../../../../schemas/units.ts';
import { Limiter } from '../../../base/system/limiter.ts';
import { abortWith } from '../../../base/system/signals.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import { STAGING } from '../../../model/repos/layout.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { RawRef } from '../../../vcs/contract/history.ts';
import type { MergeOrder, Trial } from '../../../vcs/contract/review-storage.ts';
import type { Policy } from '../../../vcs/contract/rules.ts';
import type { Pushes } from '../../../vcs/pushes/pushes.ts';
import { submitCommit } from '../../../vcs/pushes/submit.ts';
import { commitWords } from '../../changing/edit/commit-words.ts';
import { resultCache } from '../../reading/text/result-cache.ts';
import { findTarget, reaches } from './ends.ts';
import { markMerged } from './iterations.ts';
import type { Reviewing } from './parts.ts';
import type { PullRequestSync } from './pull-request-sync.ts';
import type { PullRequestRecord } from './records.ts';
import { requireIteration, requirePullRequest, requireRight, rightsOn } from './rights.ts';
import { topicObstacle } from './topics.ts';

const MOST_TRIALS = 2;
const TRIAL_SECONDS = 120;
const MOST_CONFLICTS_SHOWN = 1000;

interface Parts extends Reviewing {
  pushes: Pushes;
  policy: Policy;
}

/** Both ends at one moment. */
interface MergeEnds {
  request: PullRequestRecord;
  repo: RepoRecord;
  head: string;
  target: RawRef | undefined;
}

const impossible = (obstacle: string): Trial => ({ outcome: 'impossible', obstacle });

const moved = (end: string, field: string): AppError =>
  new AppError('conflict', `the ${end} has moved since you looked; nothing was merged`, { field });

const defaultMessage = ({ id, title }: PullRequestRecord): string => `Merge pull request #${id}: ${title}`;

/** Merges pull requests, each as a push by the caller. */
export class Merges {
  readonly #reviewing: Parts;
  readonly #sync: PullRequestSync;

  readonly #trying = new Limiter(MOST_TRIALS);
  readonly #trials = resultCache<Trial>(4 * MiB, (trial) => JSON.stringify(trial).length * 2);

  constructor(reviewing: Parts, sync: PullRequestSync) {
    this.#reviewing = reviewing;

    this.#sync = sync;
  }

  async check(request: PullRequestRecord, caller: Caller): Promise<ResultOf<typeof checkMerge>> {
    const { copies, reviews, histories } = this.#reviewing;
    const isKept = requireIteration(reviews, request).keptBytes !== null;
    if (!isKept) await copies.inTurn(request.targetId, () => this.#sync.adopt(request.id));
    const ends = await this.#look(request);
    const trial = await this.#try(ends);
    const conflicts = 'conflicts' in trial ? trial.conflicts.slice(0, MOST_CONFLICTS_SHOWN) : [];
    return {
      head: ends.head,
      targetHead: ends.target?.id ?? null,
      outcome: trial.outcome,
      conflicts: conflicts.map((path) => histories.showPath(path)),
      obstacle: 'obstacle' in trial ? trial.obstacle : await this.#refusalFor(caller, ends),
      message: defaultMessage(request),
    };
  }

  merge(params: z.output<typeof mergePullRequest.params>, caller: Caller): Promise<void> {
    const reviewing = this.#reviewing;
    const { copies } = reviewing;
    const current = (merger = caller): PullRequestRecord => {
      const request = requirePullRequest(reviewing, params);
      requireRight(reviewing, merger, request, 'merge');
      return request;
    };
    return copies.inTurn(current().targetId, async () => {
      // A push to the source may still be waiting for its job.
      await this.#sync.refresh(params.id, { user: undefined, address: undefined });
      const ends = await this.#look(current());
      const { request, repo, head, target } = ends;
      if (head !== params.head) throw moved('source', 'head');
      if (target && target.id !== params.targetHead) throw moved('target', 'targetHead');
      const trial = await this.#try(ends);
      if ('obstacle' in trial) throw new AppError('conflict', trial.obstacle);
      if ('conflicts' in trial) {
        const paths = trial.conflicts.slice(0, 10).map((path) => reviewing.histories.showPath(path));
        throw new AppError('conflict', `the merge has conflicts in: ${paths.join(', ')}`);
      }
      const words = commitWords(caller, params.message, defaultMessage(request));
      const fastForward = params.fastForward && trial.outcome === 'fastForward';
      const pusher = {
        caller,
        repo,
        cause: 'merge',
        authorise: (merger: Caller) => void current(merger),
      } as const;
      const merge = (): Promise<string> =>
        this.#inWorkDir(ends, copies.signal, async (order) => {
          const prepared = await copies.storageOf(repo).prepareMerge(order, words, fastForward);
          // So that a request that was closed meanwhile is not reported as a lost race.
          current();
          await submitCommit(reviewing, pusher, prepared, moved('target', 'targetHead'));
          return prepared.changeset;
        });
      // Its large files come from the source's folder.
      const source = reviewing.catalog.findRepo(request.sourceId);
      const changeset = await (source ? reviewing.holds.whileHeld(source, 'a merge', merge) : merge());
      await markMerged(reviewing, caller, request.id, changeset);
    });
  }

  async #look(request: PullRequestRecord): Promise<MergeEnds> {
    const { catalog, histories, reviews } = this.#reviewing;
    const repo = catalog.requireRepo(request.targetId);
    const target = await findTarget(histories, histories.of(repo), request);
    return { request, repo, head: requireIteration(reviews, request).head, target };
  }

  async #try(ends: MergeEnds): Promise<Trial> {
    const { copies, histories, reviews } = this.#reviewing;
    const { request, repo, head, target } = ends;
    const iteration = requireIteration(reviews, request);
    if (request.state !== 'open') return impossible(`the pull request is ${request.state}`);
    if (!target) return impossible(`the target has no ${request.target.kind} \`${request.target.name}\``);
    if (iteration.keptBytes === null)
      return impossible(`the server has no copy of these ${commitNouns[repo.type]}s`);
    if (await reaches(histories.of(repo), target.id, head))
      return impossible(`the target has these ${commitNouns[repo.type]}s already`);
    const kept = copies.historyOf(request, iteration);
    if ((await kept.mergeBases(target.id, head)).length === 0)
      return impossible(`the source and the target have no ${commitNouns[repo.type]} in common`);
    const obstacle = await topicObstacle(this.#reviewing, request, iteration);
    if (obstacle) return impossible(obstacle);
    // A push can make changesets obsolete, and move neither end.
    const key = `${request.id} ${head} ${target.id} ${(await kept.changesets([head]))[0]!.marks.join()}`;
    return (
      this.#trials.get(key) ?? this.#trying.run(async () => this.#trials.get(key) ?? this.#run(key, ends))
    );
  }

  async #run(key: string, ends: MergeEnds): Promise<Trial> {
    const { copies } = this.#reviewing;
    const deadline = AbortSignal.timeout(TRIAL_SECONDS * 1000);
    const stop = new AbortController();
    abortWith(stop, copies.signal, deadline);
    const trial = await this.#inWorkDir(ends, stop.signal, (order) =>
      copies.storageOf(ends.repo).tryMerge(order),
    )
      .catch((error: unknown) => {
        if (!deadline.aborted) throw error;
        return impossible(`the merge takes over ${TRIAL_SECONDS} seconds on the server`);
      })
      .finally(() => stop.abort());
    this.#trials.set(key, trial);
    return trial;
  }

  /** The staging folder is emptied at each start. */
  #inWorkDir<Result>(
    { request, repo, head, target }: MergeEnds,
    signal: AbortSignal,
    work: (order: MergeOrder) => Promise<Result>,
  ): Promise<Result> {
    const { catalog, histories, holds } = this.#reviewing;
    return holds.whileHeld(repo, 'a merge', async () => {
      const isInTarget = (await histories.of(repo).resolve(head)) === head;
      const staging = catalog.pathOf({ name: STAGING });
      await mkdir(staging, { recursive: true });
      const workDir = await mkdtemp(join(staging, 'merge-'));
      try {
        const source = catalog.findRepo(request.sourceId);
        const ends = {
          head,
          sourcePath: source && catalog.pathOf(source),
          isInTarget,
          branch: target!,
          targetHead: target!.id,
        };
        return await work({ ...ends, id: request.id, targetPath: catalog.pathOf(repo), workDir, signal });
      } finally {
        await rm(workDir, { recursive: true, force: true });
      }
    });
  }

  /** What is known to refuse the caller's push, without running a hook. */
  async #refusalFor(caller: Caller, { request, repo, target }: MergeEnds): Promise<string | null> {
    const { histories, pushes, policy } = this.#reviewing;
    if (!target || !rightsOn(this.#reviewing, caller, request).merge) return null;
    try {
      await pushes.foresee({ caller, repo, cause: 'merge' });
      const ref = { kind: target.kind, name: histories.show(target.name) };
      return policy.guardFor(caller, repo.id)?.(ref, 'advance') ?? null;
    } catch (error) {
      const expected = expectedError(error);
      if (!expected) throw error;
      return expected.message;
    }
  }
}
