import { setTimeout as sleep } from 'node:timers/promises';
import { AppError } from '../../../schemas/errors.ts';
import { checkPushLimit } from '../../../schemas/settings/push-limits.ts';
import type { Budget } from '../../base/system/budget.ts';
import { InFlight } from '../../base/system/in-flight.ts';
import { explainError } from '../../base/system/log.ts';
import { originOf } from '../../model/accounts/caller.ts';
import type { Holds } from '../../model/repos/holds.ts';
import { newPushId } from '../changes/intents.ts';
import type { Turns } from '../changes/turns.ts';
import type { PushOutcome, Stage, StagedFile, StagedHistory } from '../contract/push.ts';
import type { Allowance } from '../contract/rules.ts';
import { land, type Landed, type LandingParts } from './land.ts';
import { PushJudge } from './push-judge.ts';
import { checkPusher, type Pusher } from './pusher.ts';
import { type PushRequest, RunningPush, type StagingParts } from './running-push.ts';

/** A client may follow its push with a request, and report failure if nobody answers. hg does. */
const LAST_REQUEST_MS = 3000;
const CLEAN_UP_MS = 30_000;

interface Parts extends LandingParts, StagingParts {
  holds: Holds;
  turns: Turns;
  memory: Budget;
}

/** The one way into a repository, and the pushes that are on it. */
export class Pushes {
  readonly #parts: Parts;
  readonly #running = new InFlight<RunningPush>();
  #closed = false;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  get count(): number {
    return this.#running.size;
  }

  /** Whether the server is at work on a push. One that is open but slow holds no memory most of the time. */
  get areAtWork(): boolean {
    return this.count > 0 && this.#parts.memory.used > 0;
  }

  get draining(): boolean {
    return this.#closed;
  }

  get running(): RunningPush[] {
    return [...this.#running];
  }

  /**
   * Every change to a repository's history passes here, whatever its cause and its system. It is staged at the
   * sender's pace; then, in the repository's turn, judged, applied and recorded. Never rejects.
   */
  async receive(request: PushRequest, stage: Stage): Promise<PushOutcome> {
    const { store, holds, receipts, log } = this.#parts;
    try {
      store.requireLeader();
    } catch (error) {
      const outcome = { isStored: false, moves: [], refused: [], failure: explainError(error, log) };
      request.onOutcome?.(outcome);
      return outcome;
    }
    const push = new RunningPush(request, this.#parts);
    let release: (() => void) | undefined;
    let landed: Landed;
    try {
      if (this.#closed) throw new AppError('unavailable', 'the server is stopping; push again in a moment');
      // Nothing can move a repository that is still being made aside.
      if (request.repo.state === 'ready') release = holds.hold(request.repo, 'a push');
      this.#running.add(push);
      await push.admit(await this.#admit(request, 0));
      landed = await this.#land(push, await stage(push));
    } catch (error) {
      const failure = explainError(push.signal.reason instanceof AppError ? push.signal.reason : error, log);
      const hasLeft = request.cause === 'push' && request.signal.aborted;
      const hint = hasLeft
        ? 'if the user did not stop it, look for a size or time limit in a proxy in between'
        : undefined;
      await receipts.failed(await push.wrapUp(), failure, { hint });
      landed = { isStored: false, moves: [], refused: [], failure };
    } finally {
      await push.end();
      release?.();
      this.#running.delete(push);
    }
    const { runHooks, ...outcome } = landed;
    request.onOutcome?.(outcome);
    await runHooks?.();
    return outcome;
  }

  /** Throws what is known to refuse a push of this size already now. It records nothing. */
  async foresee(pusher: Pusher, bytes = 0, largestBody = 0): Promise<void> {
    checkPushLimit(this.#parts.settings, 'max_request_body_size', largestBody);
    await this.#admit(pusher, bytes);
  }

  /** Records a push that is refused before it starts, and throws the refusal. */
  async refuse({ caller, repo, cause }: Pusher, error: unknown): Promise<never> {
    this.#parts.store.requireLeader();
    const failure = explainError(error, this.#parts.log);
    const facts = {
      origin: originOf(caller),
      cause,
      pushId: newPushId(),
      bytes: 0,
      phaseMs: {},
      hookEnv: {},
    };
    await this.#parts.receipts.failed({ repo, facts, intentId: undefined }, failure);
    throw failure;
  }

  /** Refuses new pushes, and resolves with whether the running ones finished in time. */
  async drain(timeoutMs: number): Promise<boolean> {
    this.#closed = true;
    if (this.#running.size === 0) return true;
    const finished = await this.#running.emptied(timeoutMs);
    if (finished) await sleep(LAST_REQUEST_MS, undefined, { ref: false });
    return finished;
  }

  close(): Promise<void> {
    this.#closed = true;
    return this.cancelAll(new AppError('unavailable', 'the server stopped before the push was through'));
  }

  async cancelAll(why: AppError): Promise<void> {
    for (const push of this.#running) push.cancel(why);
    await this.#running.emptied(CLEAN_UP_MS);
  }

  async #admit(pusher: Pusher, bytes: number): Promise<Allowance | undefined> {
    const allowance = await this.#parts.policy.allowanceFor(checkPusher(this.#parts, pusher).repo);
    allowance?.check(bytes);
    return allowance;
  }

  async #land(push: RunningPush, staged: StagedHistory | StagedFile): Promise<Landed> {
    const { turns, receipts, recovery } = this.#parts;
    const { repo } = push.request;
    const inTurn = <Result>(work: () => Promise<Result>): Promise<Result> => {
      if (!turns.isFree(repo.id)) push.report('queued');
      return turns.take(repo.id, () => work().finally(() => push.change?.close()), push.signal);
    };
    await push.change?.prepare('apply' in staged ? (staged.files ?? []) : [staged.largeFile.path]);

    if ('apply' in staged) {
      const judge = new PushJudge(this.#parts, push, staged.largeFiles);
      if (staged.review) await judge.measure().then(() => staged.review?.(judge));
      const landInTurn = (): Promise<Landed> => inTurn(() => land(this.#parts, push, staged, judge));
      return staged.whenAdmitted ? staged.whenAdmitted(landInTurn) : landInTurn();
    }

    await inTurn(async () => {
      // Undoing a plan removes its large files, of which this may be one.
      await recovery.settleLeftovers(repo);
      await new PushJudge(this.#parts, push).storeFile(staged);
    });
    await receipts.finished({ ...(await push.wrapUp()), applied: undefined, hooks: 'none' });
    return { isStored: true, moves: [], refused: [], failure: undefined };
  }
}
