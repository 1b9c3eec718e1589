import { AppError } from '../../../schemas/errors.ts';
import { LISTED_REFS } from '../../../schemas/events/index.ts';
import { type Store, THE_SERVER, type Transaction } from '../../base/store/store.ts';
import { filterPaced, toSetPaced, pacedSlicesOf } from '../../base/system/pace.ts';
import type { Access } from '../../model/access/access.ts';
import type { Caller } from '../../model/accounts/caller.ts';
import type { Catalog } from '../../model/repos/catalog.ts';
import type { RepoRecord } from '../../model/repos/records.ts';
import type { Authenticator } from '../../model/sign-in/authenticator.ts';
import type { ChangeLog } from '../changes/change-log.ts';
import type { DiskChanges } from '../changes/disk-changes.ts';
import { type Applied, type ApprovedPlan, type Intents, sumUp, toStored } from '../changes/intents.ts';
import type { Backends } from '../contract/backends.ts';
import type { Bytes } from '../contract/history.ts';
import type { LargeFile, LargeFileSource } from '../contract/large-files.ts';
import type { Contents, Effect, Proposal, StagedFile, Turn } from '../contract/push.ts';
import { fullRefName, showName } from '../contract/refs.ts';
import type { Allowance, Policy, PushHooks, RefGuard } from '../contract/rules.ts';
import { findLacking, linkLargeFiles } from '../large-files/links.ts';
import { ContentRules, type Inspection } from './content-rules.ts';
import { checkPusher, guardOf } from './pusher.ts';
import type { RunningPush } from './running-push.ts';

export interface JudgeParts {
  store: Store;
  authenticator: Authenticator;
  access: Access;
  catalog: Catalog;
  backends: Backends;
  policy: Policy;
  intents: Intents;
  changeLog: ChangeLog;
  diskChanges: DiskChanges;
}

/** Holds one push against the rules, and keeps track of what it has applied. */
export class PushJudge implements Turn {
  readonly hooks: PushHooks;
  readonly isReplicated: boolean;
  /** Undefined while nothing has changed. */
  result: Applied | undefined;
  /** Set from a transaction's approval until it is known to be through. */
  plan: ApprovedPlan | undefined;

  readonly #parts: JudgeParts;
  readonly #push: RunningPush;
  readonly #contentRules: ContentRules;
  /** Effects that were only suspected, and have turned out not to be real. */
  readonly #ruledOut = new WeakSet<Effect>();
  #allowance: Allowance | undefined;
  #isJudged = false;
  #addedBytes = 0;

  constructor(parts: JudgeParts, push: RunningPush, largeFiles?: LargeFileSource) {
    this.#parts = parts;
    this.#push = push;
    this.#contentRules = new ContentRules(parts, push, largeFiles);
    this.hooks = parts.policy.hooksFor(push.request.repo);
    this.isReplicated = push.change !== undefined;
  }

  /** Finds the room that the quota leaves. Call it anew in the turn, before the back end writes anything. */
  async measure(): Promise<void> {
    this.#allowance = await this.#parts.policy.allowanceFor(this.#checkPusher().repo);
  }

  screen(effects: Effect[]): Promise<Map<Bytes, string>> {
    return this.#screen(effects, this.#guard());
  }

  async judge(proposal: Proposal, pendingEnv: Record<string, string>): Promise<void> {
    const push = this.#push;
    const { moves } = proposal;
    const inspection = await this.#inspect(proposal.contents);
    const cleared = await this.#guardThatAllows(proposal.effects);
    this.#check(proposal.effects, cleared, proposal.addedBytes + inspection.bytes, inspection);
    if (this.hooks.hasBefore) {
      push.report('hooks');
      await this.hooks.runBefore({
        ...push.hookCall(moves, { ...proposal.hookEnv, ...pendingEnv }),
        signal: push.signal,
      });
    }
    push.signal.throwIfAborted();
    push.report('applying');
    this.#isJudged = true;
  }

  async approve(proposal: Proposal, alongside?: (transaction: Transaction) => void): Promise<void> {
    const { store, intents, changeLog, policy, diskChanges } = this.#parts;
    const push = this.#push;
    const { effects, contents, addedBytes, files = [], ...planned } = proposal;
    const { moves } = planned;
    if (!this.#isJudged) throw new Error('a transaction came for approval before it was judged');

    // The rules may have changed while the hooks ran.
    const inspection = await this.#inspect(contents);
    const { repo } = this.#checkPusher();
    this.#allowance ??= await policy.allowanceFor(repo);
    const movedBefore = await toSetPaced(this.result?.moves ?? [], fullRefName);
    await diskChanges.fillGaps(repo, await filterPaced(moves, (move) => !movedBefore.has(fullRefName(move))));

    await this.#prepareChange(files, inspection.files);
    const id = await push.intentId();
    const plan = {
      ...planned,
      refused: planned.refused.slice(0, LISTED_REFS),
      largeFiles: inspection.files.map(({ digest }) => digest),
    };
    const { result } = this;
    await changeLog.moves.withDraft(result?.moves ?? [], (earlier) =>
      changeLog.moves.withDraft(moves, async (draft) => {
        const stored = { plan: toStored(plan, draft), applied: result && toStored(result, earlier) };
        const cleared = await this.#guardThatAllows(effects);
        // The verdict that counts. Inside the transaction, it sees every change of rights that was acknowledged before it.
        await store.commit(THE_SERVER, (transaction) => {
          this.#check(effects, cleared, addedBytes + inspection.bytes, inspection);
          intents.put(transaction, { id, repoId: repo.id, push: push.facts(), ...stored });
          alongside?.(transaction);
        });
      }),
    );
    this.plan = plan;
    push.change?.begin();
    this.#addedBytes += addedBytes + inspection.bytes;
    if (inspection.files.length > 0) await linkLargeFiles(await this.#contentRules.store(), inspection.files);
    this.#contentRules.warn(inspection, repo);
  }

  async applied(isChanged = false): Promise<void> {
    const { plan } = this;
    if (!plan) throw new Error('a transaction was committed without approval');
    await this.#push.change?.log();
    if (isChanged || plan.moves.length > 0) this.result = sumUp(this.result, plan);
    this.plan = undefined;
  }

  /** One link is whole or absent by itself, so it needs no plan. */
  async storeFile({ largeFile }: StagedFile): Promise<void> {
    await this.measure();
    const largeFiles = await this.#contentRules.store();
    const { files, bytes } = await findLacking(largeFiles, [largeFile]);
    await this.#prepareChange([], [largeFile]);
    this.#check([], undefined, bytes);
    this.#push.change?.begin();
    await linkLargeFiles(largeFiles, files).finally(() => this.#push.change?.log());
    this.#allowance?.spend(bytes);
  }

  /** Call once the result is on record. */
  spendAllowance(): void {
    if (this.result) this.#allowance?.spend(this.#addedBytes);
  }

  /** In a cluster, uploads the bulk while the push can still be refused. */
  async #prepareChange(files: string[], largeFiles: LargeFile[]): Promise<void> {
    const { change } = this.#push;
    if (!change) return;
    const store = await this.#contentRules.store();
    await change.prepare([
      ...files,
      ...largeFiles.flatMap(({ path, digest }) => [path, store.pathOf(digest)]),
    ]);
  }

  async #screen(effects: Effect[], guard: RefGuard | undefined): Promise<Map<Bytes, string>> {
    const refusals = new Map<Bytes, string>();
    for await (const slice of pacedSlicesOf(guard ? effects : [])) {
      for (const effect of slice) {
        const refusal = this.#refusalOf(effect, guard);
        if (refusal === undefined || refusals.has(fullRefName(effect))) continue;
        if (effect.isReal && !(await effect.isReal())) this.#ruledOut.add(effect);
        else refusals.set(fullRefName(effect), refusal);
      }
    }
    return refusals;
  }

  /** Returns the guard as it is now, if that allows all the effects. */
  async #guardThatAllows(effects: Effect[]): Promise<RefGuard | undefined> {
    const guard = this.#guard();
    return (await this.#screen(effects, guard)).size === 0 ? guard : undefined;
  }

  /**
   * Throws the refusal. It runs inside a transaction and so cannot pause: it goes through the effects only if the
   * protections differ from those of `cleared`, a guard that has allowed them all.
   */
  #check(effects: Effect[], cleared: RefGuard | undefined, bytes: number, inspection?: Inspection): void {
    this.#push.signal.throwIfAborted();
    const guard = this.#guard();
    const isCleared = guard?.basis !== undefined && guard.basis === cleared?.basis;
    for (const effect of guard && !isCleared ? effects : []) {
      const refusal = this.#refusalOf(effect, guard);
      if (refusal !== undefined) throw new AppError('forbidden', refusal);
    }
    const { caller, repo } = this.#checkPusher();
    if (inspection) this.#contentRules.check(inspection, caller, repo);
    if (bytes > 0) this.#allowance?.check(this.#addedBytes + bytes);
  }

  #inspect(contents: Contents | undefined): Promise<Inspection> {
    const { caller, repo } = this.#checkPusher();
    return this.#contentRules.inspect(contents, caller, repo);
  }

  #checkPusher(): { caller: Caller; repo: RepoRecord } {
    return checkPusher(this.#parts, this.#push.request);
  }

  /** Throws unless the pusher may push at all. */
  #guard(): RefGuard | undefined {
    return guardOf(this.#parts.policy, { ...this.#push.request, ...this.#checkPusher() });
  }

  #refusalOf(effect: Effect, guard: RefGuard | undefined): string | undefined {
    if (this.#ruledOut.has(effect)) return undefined;
    return guard?.({ ...effect, name: showName(effect.name) }, effect.effect);
  }
}
