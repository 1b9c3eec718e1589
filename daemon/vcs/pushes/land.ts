import { AppError } from '../../../schemas/errors.ts';
import { THE_SERVER } from '../../base/store/store.ts';
import { explainError, levelOf, type Log } from '../../base/system/log.ts';
import type { RepoRecord } from '../../model/repos/records.ts';
import type { Applied } from '../changes/intents.ts';
import type { PushOutcome, RefRefusal, StagedHistory } from '../contract/push.ts';
import type { PushHooks } from '../contract/rules.ts';
import type { JudgeParts, PushJudge } from './push-judge.ts';
import { checkPusher } from './pusher.ts';
import { type Receipts, refusalOf } from './receipts.ts';
import type { PushRecovery } from './recovery.ts';
import type { RunningPush } from './running-push.ts';
import { pullRequestLinks, type LinkParts } from './pull-request-links.ts';

export interface LandingParts extends JudgeParts, LinkParts {
  log: Log;
  receipts: Receipts;
  recovery: PushRecovery;
}

export interface Landed extends PushOutcome {
  /** Call after the turn, so that a slow hook holds up no other push. Never rejects. */
  runHooks?: () => Promise<void>;
}

/** How the back end's part of a push has ended. */
interface Attempt {
  repo: RepoRecord;
  refused: RefRefusal[];
  failure: AppError | undefined;
}

/** Applies and records staged history, in the repository's turn. It throws only if nothing is on record or stored. */
export async function land(
  parts: LandingParts,
  push: RunningPush,
  staged: StagedHistory,
  judge: PushJudge,
): Promise<Landed> {
  const { log, recovery, diskChanges } = parts;
  const { repo } = checkPusher(parts, push.request);
  if (repo.state === 'ready') {
    await recovery.settleLeftovers(repo);
    await diskChanges.startLog(repo);
  }
  await judge.measure();

  let refused: RefRefusal[] = [];
  let failure: AppError | undefined;
  try {
    refused = await staged.apply(judge);
  } catch (error) {
    if (!judge.plan && !judge.result) throw error;
    failure = explainError(error, log);
  }

  try {
    return await record(parts, push, staged, judge, { repo, refused, failure });
  } catch (error) {
    if (!judge.plan && !judge.result) throw error;
    // The plan stays in the store, and `PushRecovery` records its end as soon as it can.
    const cause = failure ?? explainError(error, log);
    const moves = judge.result?.moves ?? [];
    return {
      isStored: judge.result !== undefined,
      moves,
      refused,
      failure: judge.result ? lateFailure(cause) : cause,
    };
  }
}

/** Stores the receipt, and the change if there is one. */
async function record(
  parts: LandingParts,
  push: RunningPush,
  staged: StagedHistory,
  judge: PushJudge,
  { repo, refused, failure }: Attempt,
): Promise<Landed> {
  const { recovery, receipts } = parts;
  // The back end has failed in the middle of a transaction, which may be through all the same.
  if (judge.plan) {
    const isWhole = await recovery.settlePlan(repo, judge.plan);
    await (isWhole ? judge.applied(true) : push.change?.log());
  }
  // The folder may have changed outside the transactions, by the choice of a default branch or by Mercurial's hooks.
  if (judge.result) await parts.catalog.replication?.logStrayChanges(repo.id).catch(push.warnOf);
  const applied = judge.result && { ...judge.result, ...(!failure && { refused }) };
  const ending = await push.wrapUp();
  if (!applied && (failure || refused.length > 0)) {
    await receipts.failed(ending, failure ?? refusalOf(refused), failure ? {} : { refused });
    return { isStored: false, moves: [], refused, failure };
  }

  const hasHooks =
    applied !== undefined &&
    repo.state === 'ready' &&
    (judge.hooks.hasAfter || staged.runOwnHooks !== undefined);
  const hooks = hasHooks ? (staged.runOwnHooks ? 'all' : 'custom') : 'none';
  for (const line of await receipts.finished({ ...ending, applied, hooks })) push.say(line);
  judge.spendAllowance();
  for (const line of await pullRequestLinks(parts, push, applied?.moves ?? []).catch(() => []))
    push.say(line);
  const outcome = {
    isStored: applied !== undefined,
    moves: applied?.moves ?? [],
    refused,
    failure: failure && lateFailure(failure),
  };
  if (!hasHooks) return outcome;
  return { ...outcome, runHooks: () => runHooksAfter(parts, push, staged, judge.hooks, applied) };
}

const lateFailure = ({ code, message }: AppError): AppError =>
  new AppError(code, `the push is stored, but a later step failed: ${message}`);

async function runHooksAfter(
  { store, intents, log }: LandingParts,
  push: RunningPush,
  staged: StagedHistory,
  hooks: PushHooks,
  { moves, hookEnv }: Applied,
): Promise<void> {
  await staged.runOwnHooks?.(moves).catch(push.warnOf);
  await hooks.runAfter(push.hookCall(moves, hookEnv));
  try {
    const id = await push.intentId();
    await store.commit(THE_SERVER, (transaction) => intents.remove(transaction, id));
  } catch (error) {
    log[levelOf(error)](
      { error, push: push.id },
      'cannot record that the hooks of a push have run; the next start repeats them',
    );
  }
}
