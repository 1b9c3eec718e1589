import { abortWith } from '../../../base/system/signals.ts';
import { inWorkDir, type MergeEnds } from './merge-ends.ts';
import { commitNouns } from '../../../../schemas/history.ts';
import type { Trial } from '../../../vcs/contract/review-storage.ts';
import { findOwnedFiles, type OwnedFiles } from './code-owners.ts';
import { topicObstacle } from './topics.ts';
import type { Merging } from './parts.ts';
import { Limiter } from '../../../base/system/limiter.ts';
import { reaches } from '../review/ends.ts';
import { resultCache } from '../../reading/text/result-cache.ts';
import { MiB } from '../../../../schemas/units.ts';

const MOST_TRIALS = 2;
const TRIAL_SECONDS = 120;

export type TrialResult = Trial & {
  /** Present if the rules ask for code owners, and the merge could be tried. */
  owned?: OwnedFiles[];
};

const impossible = (obstacle: string): TrialResult => ({ outcome: 'impossible', obstacle });

/** Tries merges without changing anything, and remembers how they went. */
export class Trials {
  readonly #parts: Merging;
  readonly #trying = new Limiter(MOST_TRIALS);
  readonly #results = resultCache<TrialResult>(4 * MiB, (trial) => JSON.stringify(trial).length * 2);

  constructor(parts: Merging) {
    this.#parts = parts;
  }

  async of(ends: MergeEnds): Promise<TrialResult> {
    const { copies, histories } = this.#parts;
    const { request, iteration, repo, target, rules } = ends;
    const [{ head }, noun] = [iteration, commitNouns[repo.type]];
    if (request.state !== 'open') return impossible(`the pull request is ${request.state}`);
    if (!target) return impossible(`the target has no ${request.target.kind} \`${request.target.name}\``);
    if (iteration.keptBytes === null) return impossible(`the server has no copy of these ${noun}s`);
    if (await reaches(histories.of(repo), target.id, head))
      return impossible(`the target has these ${noun}s already`);
    const kept = copies.historyOf(request, iteration);
    const ancestors = await kept.mergeBases(target.id, head);
    if (ancestors.length === 0) return impossible(`the source and the target have no ${noun} in common`);
    const obstacle = await topicObstacle(this.#parts, request, iteration);
    if (obstacle) return impossible(obstacle);
    // A push can make changesets obsolete, and move neither end.
    const { marks } = (await kept.changesets([head]))[0]!;
    const key = JSON.stringify([
      request.id,
      request.target,
      head,
      iteration.base,
      target.id,
      marks,
      rules.requireCodeOwners,
      repo.enforceFileLocks,
    ]);
    return (
      this.#results.get(key) ?? this.#trying.run(async () => this.#results.get(key) ?? this.#run(key, ends))
    );
  }

  async #run(key: string, ends: MergeEnds): Promise<TrialResult> {
    const { copies } = this.#parts;
    const deadline = AbortSignal.timeout(TRIAL_SECONDS * 1000);
    const stop = new AbortController();
    abortWith(stop, copies.signal, deadline);
    const withPaths = ends.rules.requireCodeOwners || ends.repo.enforceFileLocks === true;
    const tried = await inWorkDir(this.#parts, ends, stop.signal, (order) =>
      copies.storageOf(ends.repo).tryMerge(order, withPaths),
    )
      .then((trial) => (ends.rules.requireCodeOwners ? this.#withOwners(ends, trial) : trial))
      .catch((error: unknown) => {
        if (!deadline.aborted) throw error;
        return impossible(`the merge takes over ${TRIAL_SECONDS} seconds on the server`);
      })
      .finally(() => stop.abort());
    this.#results.set(key, tried);
    return tried;
  }

  /** The merge can change other files than the diff shows, as when the target has moved one. */
  async #withOwners({ request, iteration, repo, target }: MergeEnds, trial: Trial): Promise<TrialResult> {
    const { copies, diffs, histories } = this.#parts;
    const changes = await diffs.changesIn(copies.rangeOf(request, iteration));
    const shown = changes.flatMap(({ status, before, after }) =>
      [status === 'copied' ? null : before, after].flatMap((entry) => entry?.path ?? []),
    );
    return {
      ...trial,
      owned: await findOwnedFiles(histories, repo, target!.id, [
        ...new Set([...shown, ...(trial.paths ?? [])]),
      ]),
    };
  }
}
