import { access, constants } from 'node:fs/promises';
import { join } from 'node:path';
import { type HookRun, runHook } from '../../../base/system/run-hook.ts';
import type { HookCall } from '../../../vcs/contract/rules.ts';
import { isKallitheaHook } from '../../../vcs/repos/kallithea-hook.ts';
import { showBytes } from '../repo/git-program.ts';
import type { Command, CommandList } from './commands.ts';

type Shared = Pick<HookRun, 'cwd' | 'env' | 'timeoutMs' | 'onOutput'>;

const commandLines = (commands: Command[]): Buffer =>
  Buffer.from(commands.map(({ before, after, ref }) => `${before} ${after} ${ref}\n`).join(''), 'latin1');

/** A repository's own hooks, called as githooks(5) describes. */
export class RepoHooks {
  readonly #dir: string;
  readonly #list: CommandList;
  readonly #shared: Shared;

  constructor(dir: string, list: CommandList, shared: Shared) {
    const options = list.options.map((option, index): [string, string] => [
      `GIT_PUSH_OPTION_${index}`,
      option,
    ]);
    const env = {
      ...shared.env,
      ...Object.fromEntries(options),
      GIT_PUSH_OPTION_COUNT: String(options.length),
      GIT_DIR: '.',
    };
    this.#dir = dir;
    this.#list = list;
    this.#shared = { ...shared, env };
  }

  /** Custom hooks get what `pre-receive` and `post-receive` get. */
  callFor(commands: Command[], extraEnv: Record<string, string> = {}): HookCall {
    const { cwd, env, onOutput } = this.#shared;
    return {
      env: { ...env, ...extraEnv, GIT_DIR: cwd },
      get input() {
        return commandLines(commands);
      },
      onOutput,
    };
  }

  /** Runs `pre-receive` and `update` while the objects are in quarantine, and marks what they decline. */
  async beforeUpdate(quarantineEnv: Record<string, string>, signal: AbortSignal): Promise<void> {
    const list = this.#list;
    const shared = { ...this.#shared, env: { ...this.#shared.env, ...quarantineEnv }, signal };
    const [preReceive, update] = await Promise.all([this.#find('pre-receive'), this.#find('update')]);
    if (preReceive && list.pending.length > 0) {
      const input = commandLines(list.pending);
      if (!(await runHook(preReceive, [], { ...shared, name: 'pre-receive', input })))
        list.refuseAll('pre-receive hook declined');
    }
    if (!update) return;
    for (const command of list.pending) {
      signal.throwIfAborted();
      const args = [showBytes(command.ref), command.before, command.after];
      if (!(await runHook(update, args, { ...shared, name: 'update' }))) command.refusal = 'hook declined';
    }
  }

  /** Runs `post-receive` and `post-update`, whose exit codes change nothing. */
  async afterUpdate(): Promise<void> {
    const { moved } = this.#list;
    if (moved.length === 0) return;
    const [postReceive, postUpdate] = await Promise.all([
      this.#find('post-receive'),
      this.#find('post-update'),
    ]);
    if (postReceive)
      await runHook(postReceive, [], { ...this.#shared, name: 'post-receive', input: commandLines(moved) });
    if (postUpdate)
      await runHook(
        postUpdate,
        moved.map(({ ref }) => showBytes(ref)),
        { ...this.#shared, name: 'post-update' },
      );
  }

  /**
   * Kallithea's own hook files call its Python package and cannot work here. It ran `post-receive-custom`
   * after its `post-receive`, so that one stands in.
   */
  async #find(name: string): Promise<string | undefined> {
    const path = join(this.#dir, name);
    try {
      await access(path, constants.X_OK);
    } catch {
      return undefined;
    }
    return (await isKallitheaHook(path)) ? this.#find(`${name}-custom`) : path;
  }
}
