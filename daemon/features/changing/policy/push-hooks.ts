import { AppError } from '../../../../schemas/errors.ts';
import type { HookTrigger } from '../../../../schemas/methods/hooks.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { formatBytes } from '../../../../schemas/units.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import { runHook } from '../../../base/system/run-hook.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import { hookInput } from '../../../vcs/contract/refs.ts';
import type { HookCall, PushHooks } from '../../../vcs/contract/rules.ts';
import type { Tips } from '../../../vcs/repos/tips.ts';
import type { HookRecord, Hooks } from './hooks.ts';
import type { Quotas } from './quotas.ts';

export interface HookParts {
  settings: Settings;
  log: Log;
  site: SiteSettings;
  catalog: Catalog;
  tips: Tips;
  hooks: Hooks;
  quotas: Quotas;
}

/** The built-in and custom hooks of one repository, as they were when this was made. */
export class SiteHooks implements PushHooks {
  readonly hgrc: PushHooks['hgrc'];
  readonly hasBefore: boolean;
  readonly hasAfter: boolean;
  readonly updatesWorkingCopy: boolean;
  readonly #parts: HookParts;
  readonly #repo: RepoRecord;
  readonly #hooks: HookRecord[];

  constructor(parts: HookParts, repo: RepoRecord) {
    const site = parts.site.current;
    this.#parts = parts;
    this.#repo = repo;
    this.#hooks = parts.hooks.activeFor(repo);
    this.hgrc = this.#hooksOn('hgrc').map(({ name, command }) => [name, command]);
    this.hasBefore = this.#hooksOn('beforePush').length > 0;
    this.hasAfter = this.#hooksOn('afterPush').length > 0 || site.hook_repo_size;
    this.updatesWorkingCopy = site.hook_update_working_copy;
  }

  async runBefore(call: HookCall): Promise<void> {
    for (const hook of this.#hooksOn('beforePush')) {
      call.signal?.throwIfAborted();
      if (!(await this.#run(hook, call)))
        throw new AppError('forbidden', `hook \`${hook.name}\` declined the push`);
    }
  }

  async runAfter(call: HookCall): Promise<void> {
    const { site, log } = this.#parts;
    const say = (line: string): void => call.onOutput(Buffer.from(`${line}\n`));
    for (const hook of this.#hooksOn('afterPush')) {
      if (call.signal?.aborted) return;
      if (await this.#run(hook, call)) continue;
      say(`warning: hook \`${hook.name}\` failed; the push is stored`);
      log.warn({ hook: hook.name, repo: this.#repo.name }, 'a hook failed after a push');
    }
    if (site.current.hook_repo_size)
      say(await this.#describeSize().catch((error: unknown) => explainError(error, log).message));
  }

  async #describeSize(): Promise<string> {
    const { catalog, quotas, tips } = this.#parts;
    const repo = catalog.findRepo(this.#repo.id) ?? this.#repo;
    const [{ usedBytes, limitBytes }, tip] = await Promise.all([quotas.describe(repo), tips.of(repo)]);
    const quota = limitBytes === null ? '' : ` of ${formatBytes(limitBytes)}`;
    const newest = tip ? `\nLast revision is now r${tip.revision}:${tip.id.slice(0, 12)}` : '';
    return `Repository size: ${formatBytes(usedBytes)}${quota}${newest}`;
  }

  async #run({ name, command }: HookRecord, { moves, ...call }: HookCall): Promise<boolean> {
    // Any user of the machine can read a process's arguments, and a command may hold a token.
    const script = 'eval "unset FALIRO_COMMAND; $FALIRO_COMMAND"';
    return runHook('/bin/sh', ['-c', script, name], {
      ...call,
      name,
      env: { ...call.env, FALIRO_COMMAND: command },
      input: await hookInput(moves),
      timeoutMs: this.#parts.settings.hook_timeout,
    });
  }

  #hooksOn(trigger: HookTrigger): HookRecord[] {
    return this.#hooks.filter((hook) => hook.trigger === trigger);
  }
}
