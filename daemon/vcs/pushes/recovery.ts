import { setTimeout as sleep } from 'node:timers/promises';
import { AppError } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import type { Enqueue, JobRegistry } from '../../base/background/job.ts';
import { Scheduler } from '../../base/background/scheduler.ts';
import { type Store, THE_SERVER } from '../../base/store/store.ts';
import { exists } from '../../base/system/files.ts';
import { levelOf, type Log } from '../../base/system/log.ts';
import { LONGEST_SURVIVAL_MS } from '../../base/system/supervised.ts';
import type { Catalog } from '../../model/repos/catalog.ts';
import type { Holds } from '../../model/repos/holds.ts';
import { type RepoRecord, repoSubject } from '../../model/repos/records.ts';
import type { ChangeLog } from '../changes/change-log.ts';
import { type ApprovedPlan, fromStored, type Intent, type Intents, sumUp } from '../changes/intents.ts';
import type { Turns } from '../changes/turns.ts';
import type { Backends } from '../contract/backends.ts';
import type { MaintenanceByType } from '../contract/maintenance.ts';
import type { Policy } from '../contract/rules.ts';
import { unlinkLargeFiles } from '../large-files/links.ts';
import { HookOutput } from '../staging/hook-output.ts';
import type { Receipts } from './receipts.ts';

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  jobs: JobRegistry;
  catalog: Catalog;
  backends: Backends;
  maintenance: MaintenanceByType;
  policy: Policy;
  changeLog: ChangeLog;
  intents: Intents;
  turns: Turns;
  holds: Holds;
  receipts: Receipts;
}

const RETRY_MS = 5000;

const interrupted = (): AppError =>
  new AppError('unavailable', 'the server failed before the push was stored; push again');

/** Finishes or undoes interrupted pushes, so that each ends with the events and hooks that it would have had. */
export class PushRecovery {
  /** Settles the plans of pushes whose end could not be recorded, as on a full disk, and clears up after chores and changes. */
  readonly retries: Scheduler;
  readonly #parts: Parts;
  readonly #enqueueHooks: Enqueue<{ intentId: number }>;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#enqueueHooks = parts.jobs.define({
      name: 'push.hooks',
      priority: 'normal',
      attempts: 1,
      run: ({ intentId }, { signal }) => this.#repeatHooks(intentId, signal),
      abandon: ({ intentId }) => this.#forget(intentId),
    });
    this.retries = Scheduler.every('recording interrupted pushes', RETRY_MS, () => this.#retry(), parts.log);
  }

  /** Runs at start-up, before any request. */
  async recover(): Promise<void> {
    const { catalog, intents, log } = this.#parts;
    // The last daemon's git or hg may still run. A lock that it took after the clearing would stay for good.
    if (intents.all().some(({ isChore, isUpkeep }) => isChore || isUpkeep)) await sleep(LONGEST_SURVIVAL_MS);
    for (const intent of intents.all()) {
      const repo = catalog.repos.get(intent.repoId);
      try {
        await (repo && !repo.deleted ? this.#recover(repo, intent) : this.#forget(intent.id));
      } catch (error) {
        log[levelOf(error)](
          { error, repo: repo?.name },
          'cannot clean up after an interrupted push; trying again at the next start',
        );
      }
    }
  }

  /** In the repository's turn, where any plan is one that an earlier push has left. */
  async settleLeftovers(repo: RepoRecord): Promise<void> {
    for (const intent of this.#parts.intents.filter('planned', repo.id)) await this.#settle(repo, intent);
  }

  /** Makes a plan whole or absent, large files included, and returns whether it is whole. */
  async settlePlan(repo: RepoRecord, plan: ApprovedPlan): Promise<boolean> {
    const { catalog, backends } = this.#parts;
    const [backend, path] = [backends.require(repo.type), catalog.pathOf(repo)];
    // A new repository is one folder, which one rename puts in place.
    if (repo.state === 'creating') return exists(path);
    const fate = await backend.settlePlan(path, plan);
    if (fate === 'absent') await unlinkLargeFiles(await backend.largeFiles(path), plan.largeFiles);
    return fate === 'applied';
  }

  async #recover(repo: RepoRecord, intent: Intent): Promise<void> {
    const { settings, store, catalog, backends, intents, log } = this.#parts;
    // Without workers, a chore has died with the daemon.
    if (intent.isChore) return this.#clearChore(repo, intent.id, !settings.redis_url);
    if (intent.hooksDue) return this.#queueHooks(intent.id);
    if (repo.state === 'ready') await backends.require(repo.type).recover(catalog.pathOf(repo));
    if (intent.isUpkeep) return this.#forget(intent.id);
    if (intent.push) await this.#settle(repo, intent);
    else
      await store.commit(THE_SERVER, (transaction) => {
        // An intent of version 0.2 does not say whether its push was stored.
        intents.remove(transaction, intent.id);
        catalog.markChanged(transaction, repo.id);
        transaction.record('push.recovered', repoSubject(repo), {});
      });
    log.info({ repo: repo.name }, 'cleaned up after an interrupted push');
  }

  /** Records the push's end. */
  async #settle(repo: RepoRecord, intent: Intent): Promise<void> {
    const { receipts, changeLog } = this.#parts;
    const { id: intentId, push: facts } = intent;
    const plan = intent.plan && (await fromStored(intent.plan, changeLog.moves));
    const earlier = intent.applied && (await fromStored(intent.applied, changeLog.moves));
    const applied = plan && (await this.settlePlan(repo, plan)) ? sumUp(earlier, plan) : earlier;
    if (facts && applied) {
      await receipts.finished({ repo, facts, intentId, applied, hooks: 'all' });
      return this.#queueHooks(intentId);
    }
    // The job of a fork or an import starts anew, so that has not failed.
    if (facts && repo.state === 'ready')
      await receipts.failed({ repo, facts, intentId }, interrupted(), { wasCleanedUp: true });
    // Throws if the store still cannot be written, which `failed` keeps to itself.
    return this.#forget(intentId);
  }

  async #clearChore(repo: RepoRecord, intentId: number, isDead: boolean): Promise<void> {
    const { catalog, maintenance } = this.#parts;
    if (await maintenance[repo.type].clearLeftovers(catalog.pathOf(repo), isDead))
      await this.#forget(intentId);
  }

  async #retry(): Promise<void> {
    const { catalog, changeLog, intents, turns, holds, log } = this.#parts;
    for (const { id, repoId } of intents.filter('chore')) {
      const repo = catalog.findRepo(repoId);
      if (turns.hasWorkBeside(repoId)) continue;
      await (repo ? this.#clearChore(repo, id, false) : this.#forget(id)).catch((error: unknown) => {
        log[levelOf(error)]({ error, repo: repo?.name }, 'cannot clean up after a chore');
        return this.#forget(id);
      });
    }
    for (const { repoId } of intents.filter('planned')) {
      const repo = catalog.findRepo(repoId);
      if (repo && turns.isFree(repoId))
        await holds.whileHeld(repo, 'a push', () => turns.take(repoId, () => this.settleLeftovers(repo)));
    }
    await changeLog.sweep((draftId) =>
      intents.all().some(({ plan, applied }) => plan?.draftId === draftId || applied?.draftId === draftId),
    );
  }

  #queueHooks(intentId: number): Promise<void> {
    const { store, catalog, intents } = this.#parts;
    return store.commit(THE_SERVER, (transaction) => {
      const { hooksDue, repoId = 0 } = intents.get(intentId) ?? {};
      const repo = catalog.repos.get(repoId);
      if (!hooksDue || hooksDue.isQueued || !repo) return;
      intents.update(transaction, intentId, { hooksDue: { ...hooksDue, isQueued: true } });
      this.#enqueueHooks.within(transaction, { intentId }, { subject: repoSubject(repo) });
    });
  }

  /** The pusher is gone, so the log gets what the hooks print. */
  async #repeatHooks(intentId: number, signal: AbortSignal): Promise<void> {
    const { catalog, backends, policy, changeLog, intents, log } = this.#parts;
    const { hooksDue, repoId = 0 } = intents.get(intentId) ?? {};
    const repo = catalog.findRepo(repoId);
    try {
      if (!hooksDue || !repo) return;
      const hooks = policy.hooksFor(repo);
      const output = new HookOutput();
      const call = {
        cwd: catalog.pathOf(repo),
        env: hooksDue.env,
        moves: await changeLog.movesOf(repoId, hooksDue.number),
        onOutput: output.add,
        signal,
      };
      if (hooksDue.own) await backends.require(repo.type).repeatHooks(call, hooks.hgrc);
      await hooks.runAfter(call);
      signal.throwIfAborted();
      log.info({ repo: repo.name, output: output.take() }, 'ran the hooks of an interrupted push');
    } finally {
      if (!signal.aborted) await this.#forget(intentId);
    }
  }

  async #forget(intentId: number): Promise<void> {
    const { store, intents } = this.#parts;
    if (intents.get(intentId))
      await store.commit(THE_SERVER, (transaction) => intents.remove(transaction, intentId));
  }
}
