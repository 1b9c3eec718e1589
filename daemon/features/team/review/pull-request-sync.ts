import { AppError } from '../../../../schemas/errors.ts';
import type { JournalEntry } from '../../../../schemas/events/index.ts';
import { EventReader } from '../../../base/background/event-reader.ts';
import type { Enqueue } from '../../../base/background/job.ts';
import { type Origin, THE_SERVER, type Transaction } from '../../../base/store/store.ts';
import { findSource, findTarget, hasLanded } from './ends.ts';
import { recordUpdate } from './events.ts';
import { addIteration, adopt, followTarget } from './iterations.ts';
import { markMerged, settleMerge } from './merge-state.ts';
import type { Reviewing } from './parts.ts';
import { openerOf, type PullRequestRecord } from './records.ts';
import { canRead, requireIteration } from './rights.ts';

/** After these, a pull request may be out of step with its source or its target. */
const MOVES = [
  'push.finished',
  'push.recovered',
  'repo.restored',
  'pullRequest.merged',
  'pullRequest.reopened',
];

interface Move {
  repoId: number;
  by: JournalEntry['actor'];
}

type Leftover = Pick<PullRequestRecord, 'id' | 'targetId' | 'sourceId'>;

/** Why an iteration cannot be made, if trying again would not help. */
async function problemOf(making: Promise<void>): Promise<string | undefined> {
  try {
    await making;
    return undefined;
  } catch (error) {
    if (error instanceof AppError && ['conflict', 'limit_exceeded'].includes(error.code))
      return error.message;
    throw error;
  }
}

/** Keeps pull requests in step with their repositories, in jobs that it takes from the event log. */
export class PullRequestSync {
  readonly follow: Enqueue<Move>;
  /** Drops what is kept for a pull request, unless it exists by then. */
  readonly tidy: Enqueue<Leftover>;
  readonly reader: EventReader;
  readonly #reviewing: Reviewing;

  readonly #adopting = new Set<number>();

  constructor(reviewing: Reviewing) {
    const { jobs, copies, reviews } = reviewing;
    this.#reviewing = reviewing;

    const kind = { priority: 'normal', attempts: 6 } as const;
    this.follow = jobs.define({
      ...kind,
      name: 'pullRequest.follow',
      run: (move: Move) => this.#follow(move),
    });
    this.tidy = jobs.define({
      ...kind,
      name: 'pullRequest.tidy',
      run: (leftover: Leftover) =>
        copies.inTurn(leftover.targetId, async () => {
          if (!reviews.pullRequests.get(leftover.id)) await copies.drop(leftover);
        }),
    });
    this.reader = new EventReader(reviewing, {
      cursor: 'reviewCursor',
      wants: (event) => this.#concernsRequests(event),
      handle: (transaction, { subject, actor }) =>
        void this.follow.within(transaction, { repoId: subject.id, by: actor }, { subject }),
    });
  }

  /**
   * Takes the id of a new request, which its copy needs before the request is stored. Call in the target's turn, and
   * store the request in the same turn: a job drops the copy otherwise.
   */
  reserveId(transaction: Transaction, ends: Omit<Leftover, 'id'>): number {
    const id = this.#reviewing.reviews.pullRequests.reserveId(transaction);
    this.tidy.within(transaction, { id, ...ends });
    return id;
  }

  /** An imported request gets its copy when it is first looked at. */
  adoptSoon({ id, targetId }: PullRequestRecord): void {
    const { copies, reviews } = this.#reviewing;
    if (this.#adopting.has(id) || reviews.iterations.find('pullRequest', id)?.keptBytes !== null) return;
    this.#reviewing.store.requireLeader();
    this.#adopting.add(id);
    void copies.inTurn(targetId, () => this.adopt(id));
  }

  /** Call in the target's turn. */
  async refresh(id: number, origin: Origin): Promise<void> {
    const { catalog, histories, reviews } = this.#reviewing;
    await this.adopt(id);
    await settleMerge(this.#reviewing, id);
    const current = (): PullRequestRecord | undefined => {
      const request = reviews.pullRequests.get(id);
      const target = request && catalog.findRepo(request.targetId);
      return request?.state === 'open' && target && !target.archived ? request : undefined;
    };
    const before = current();
    let problem = before && (await this.#followSource(before, origin));
    const request = current();
    if (!request) return;
    const history = histories.of(catalog.requireRepo(request.targetId));
    const target = await findTarget(histories, history, request);
    if (target && (await hasLanded(history, target.id, requireIteration(reviews, request).head)))
      return markMerged(this.#reviewing, origin, id, target.id);
    if (target)
      problem = (await problemOf(followTarget(this.#reviewing, origin, request, target.id))) ?? problem;
    if (problem !== reviews.pullRequests.get(id)?.problem) await this.#note(id, problem);
  }

  /** Call in the target's turn. Never rejects. */
  async adopt(id: number): Promise<void> {
    const { reviews, copies, log } = this.#reviewing;
    try {
      const request = reviews.pullRequests.get(id);
      if (request) await adopt(this.#reviewing, request);
    } catch (error) {
      if (!copies.signal.aborted)
        log.warn({ error, pullRequest: id }, 'cannot copy an imported pull request');
    }
  }

  /** Returns why there is no new iteration, if there should be one. */
  async #followSource(request: PullRequestRecord, origin: Origin): Promise<string | undefined> {
    const reviewing = this.#reviewing;
    const { catalog, histories, reviews } = reviewing;
    const source = catalog.findRepo(request.sourceId);
    if (!source) return undefined;
    // Whoever has lost access to the source must not go on seeing its commits by giving the request a new owner.
    const readers =
      source.id === request.targetId ? [] : [request.ownerId, request.heirId ?? openerOf(request)];
    if (!readers.every((id) => canRead(reviewing, id, source.id)))
      return 'the source is not followed, since the owner or the first owner can no longer read it';
    const iteration = requireIteration(reviews, request);
    const found = await findSource(histories, histories.of(source), request, iteration);
    const aside =
      found?.other &&
      `the branch has another head, ${found.other.slice(0, 12)}, which does not continue this work`;
    if (!found || found.id === iteration.head) return aside;
    try {
      return (await problemOf(addIteration(reviewing, origin, request, found.id))) ?? aside;
    } catch (error) {
      // Its message would name the source, which whoever merges may not be allowed to see.
      if (error instanceof AppError && error.code === 'unavailable')
        throw new AppError('unavailable', 'the source cannot be followed just now; try again');
      throw error;
    }
  }

  #note(id: number, problem: string | undefined): Promise<void> {
    const { reviews, store } = this.#reviewing;
    return store.commit(THE_SERVER, (transaction) => {
      const request = reviews.pullRequests.update(transaction, id, { problem });
      if (request) recordUpdate(this.#reviewing, transaction, request, ['problem']);
    });
  }

  async #follow({ repoId, by }: Move): Promise<void> {
    const { reviews, copies } = this.#reviewing;
    const open = (['source', 'target'] as const).flatMap((end) =>
      reviews.pullRequests.filter(end, repoId, 'open'),
    );
    const failures: unknown[] = [];
    for (const { id, targetId } of new Map(open.map((request) => [request.id, request])).values()) {
      const origin = { user: by ?? undefined, address: undefined };
      await copies
        .inTurn(targetId, () => this.refresh(id, origin))
        .catch((error: unknown) => failures.push(error));
    }
    if (failures.length > 0) throw failures[0];
  }

  #concernsRequests({ type, subject, data }: JournalEntry): boolean {
    // The requests to an archived repository have not followed their sources.
    const isArchivingChanged = type === 'repo.updated' && (data['fields'] as string[]).includes('archived');
    const { pullRequests } = this.#reviewing.reviews;
    return (
      (MOVES.includes(type) || isArchivingChanged) &&
      (['source', 'target'] as const).some((end) => pullRequests.find(end, subject.id, 'open'))
    );
  }
}
