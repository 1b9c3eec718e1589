import { AppError } from '../../../../schemas/errors.ts';
import type { HookTrigger } from '../../../../schemas/methods/hooks.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { formatBytes } from '../../../../schemas/units.ts';
import type { Store } from '../../../base/store/store.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import { runHook } from '../../../base/system/run-hook.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { HookCall, PushEnding, PushRules, RefGuard } from '../../../vcs/contract/rules.ts';
import type { Tips } from '../../../vcs/repos/tips.ts';
import type { PushAction } from '../../../vcs/requests/repo-requests.ts';
import type { HookRecord, Hooks } from './hooks.ts';
import type { Locks } from './locks.ts';
import type { Protections } from './protections.ts';
import type { Allowance, Quotas } from './quotas.ts';

export interface PolicyParts {
  settings: Settings;
  log: Log;
  store: Store;
  site: SiteSettings;
  catalog: Catalog;
  tips: Tips;
  locks: Locks;
  hooks: Hooks;
  protections: Protections;
  quotas: Quotas;
}

export interface Pusher {
  caller: Caller;
  repo: RepoRecord;
  action: PushAction;
  hookEnv: Record<string, string>;
  allowance: Allowance | undefined;
}

/** The rules as they bear on one push. */
export class PushPolicy implements PushRules {
  readonly hasQuota: boolean;
  readonly hasHooksBefore: boolean;
  readonly updatesWorkingCopy: boolean;
  readonly #parts: PolicyParts;
  readonly #pusher: Pusher;
  readonly #hooks: HookRecord[];
  #isSettled = false;

  constructor(parts: PolicyParts, pusher: Pusher) {
    this.#parts = parts;
    this.#pusher = pusher;
    this.#hooks = parts.hooks.activeFor(pusher.repo);
    this.hasQuota = pusher.allowance !== undefined;
    this.hasHooksBefore = this.#hooksOn('beforePush').length > 0;
    this.updatesWorkingCopy = parts.site.current.hook_update_working_copy;
  }

  guard(): RefGuard | undefined {
    return this.#parts.protections.guardFor(this.#pusher.caller, this.#pusher.repo.id);
  }

  checkSize(bytes: number): void {
    this.#pusher.allowance?.check(bytes);
  }

  async runHooksBefore(call: HookCall, signal: AbortSignal): Promise<void> {
    for (const hook of this.#hooksOn('beforePush')) {
      signal.throwIfAborted();
      if (!(await this.#run(hook, call, signal)))
        throw new AppError('forbidden', `hook \`${hook.name}\` declined the push`);
    }
  }

  confirm(addedBytes: number): void {
    this.#parts.locks.enforce(this.#currentRepo(), this.#pusher.caller);
    this.#pusher.allowance?.claim(addedBytes);
  }

  async settle(ending?: PushEnding): Promise<string[]> {
    if (this.#isSettled) return [];
    this.#isSettled = true;
    this.#pusher.allowance?.end(ending?.isStored ?? false);
    try {
      return ending?.isComplete && this.#pusher.action === 'push' ? await this.#settleLock() : [];
    } catch (error) {
      return [`warning: the lock was not released: ${explainError(error, this.#parts.log).message}`];
    }
  }

  async runHooksAfter(call: HookCall): Promise<void> {
    const { site, log } = this.#parts;
    const say = (line: string): void => call.onOutput(Buffer.from(`${line}\n`));
    for (const hook of this.#hooksOn('afterPush')) {
      if (await this.#run(hook, call)) continue;
      say(`warning: hook \`${hook.name}\` failed; the push is stored`);
      log.warn({ hook: hook.name, repo: this.#pusher.repo.name }, 'a hook failed after a push');
    }
    if (site.current.hook_repo_size)
      say(await this.#describeSize().catch((error: unknown) => explainError(error, log).message));
  }

  async #settleLock(): Promise<string[]> {
    const { locks } = this.#parts;
    const { caller } = this.#pusher;
    const isReleasable = (repo: RepoRecord): boolean =>
      repo.enableLocking && repo.lock !== null && repo.lock.userId === caller.user?.id;
    const seen = this.#currentRepo();
    const obstacle = locks.obstacle(seen, caller);
    if (!isReleasable(seen)) return obstacle ? [`warning: ${obstacle.message}`] : [];
    return this.#parts.store.commit(caller, (transaction) => {
      const repo = this.#currentRepo();
      if (!isReleasable(repo)) return [];
      locks.release(transaction, repo, 'push');
      return [`Released lock on repo \`${repo.name}\``];
    });
  }

  async #describeSize(): Promise<string> {
    const { quotas } = this.#parts;
    const repo = this.#currentRepo();
    const [{ usedBytes, limitBytes }, tip] = await Promise.all([
      quotas.describe(repo),
      this.#parts.tips.of(repo),
    ]);
    const quota = limitBytes === null ? '' : ` of ${formatBytes(limitBytes)}`;
    const newest = tip ? `\nLast revision is now r${tip.revision}:${tip.id.slice(0, 12)}` : '';
    return `Repository size: ${formatBytes(usedBytes)}${quota}${newest}`;
  }

  #run({ name, command }: HookRecord, call: HookCall, signal?: AbortSignal): Promise<boolean> {
    const { catalog, settings } = this.#parts;
    // Any user of the machine can read a process's arguments, and a command may hold a token.
    const script = 'eval "unset FALIRO_COMMAND; $FALIRO_COMMAND"';
    return runHook('/bin/sh', ['-c', script, name], {
      ...call,
      name,
      cwd: catalog.pathOf(this.#pusher.repo),
      env: { ...this.#pusher.hookEnv, ...call.env, FALIRO_COMMAND: command },
      timeoutMs: settings.hook_timeout,
      signal,
    });
  }

  #hooksOn(trigger: HookTrigger): HookRecord[] {
    return this.#hooks.filter((hook) => hook.trigger === trigger);
  }

  #currentRepo(): RepoRecord {
    return this.#parts.catalog.findRepo(this.#pusher.repo.id) ?? this.#pusher.repo;
  }
}
