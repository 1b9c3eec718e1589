import { access, constants } from 'node:fs/promises';
import { join } from 'node:path';
import { exists } from '../../../base/system/files.ts';
import { type HookRun, runHook } from '../../../base/system/run-hook.ts';
import { mapPaced } from '../../../base/system/pace.ts';
import { fullRefName, hookInput, type RefMove } from '../../../vcs/contract/refs.ts';
import { isKallitheaHook } from '../../../vcs/repos/kallithea-hook.ts';
import { showBytes } from '../repo/git-program.ts';
import type { RepoConfig } from '../repo/repo-config.ts';
import { type CommandList, toMoves } from './commands.ts';

type Shared = Pick<HookRun, 'cwd' | 'env' | 'timeoutMs' | 'onOutput' | 'signal'>;

/** The options of `git push -o`, as hooks get them. */
export const optionVariables = (options: string[]): Record<string, string> => ({
  ...Object.fromEntries(options.map((option, index) => [`GIT_PUSH_OPTION_${index}`, option])),
  GIT_PUSH_OPTION_COUNT: String(options.length),
});

/** Resolves with whether it agreed. */
type Hook = (args: string[], extra?: Partial<HookRun>) => Promise<boolean>;

/** A repository's own hooks, called as githooks(5) describes. */
export class RepoHooks {
  readonly #config: RepoConfig;
  readonly #shared: Shared;

  constructor(config: RepoConfig, shared: Shared) {
    this.#config = config;
    this.#shared = { ...shared, env: { ...shared.env, GIT_DIR: '.' } };
  }

  async has(event: string): Promise<boolean> {
    return (await this.#find(event)) !== undefined;
  }

  /** If it declines, all commands are refused. */
  async preReceive(list: CommandList, run: Pick<HookRun, 'env' | 'signal'>): Promise<void> {
    const hook = await this.#find('pre-receive');
    if (!hook || !list.hasPending) return;
    const input = await hookInput(await toMoves(await list.pending()));
    if (!(await hook([], { ...run, input }))) await list.refuseAll('pre-receive hook declined');
  }

  /** Refuses the commands that it declines. */
  async update(list: CommandList, run: Pick<HookRun, 'env' | 'signal'>): Promise<void> {
    const hook = await this.#find('update');
    for (const command of await list.pending()) {
      run.signal?.throwIfAborted();
      if ((await hook?.([showBytes(command.ref), command.before, command.after], run)) === false) {
        command.refusal = 'hook declined';
        if (list.isAtomic) return;
      }
    }
  }

  /** Undefined if there is no such hook. */
  async pushToCheckout(id: string, { env }: Pick<HookRun, 'env'>): Promise<boolean | undefined> {
    return (await this.#find('push-to-checkout'))?.([id], { env });
  }

  /** What runs `post-receive` and `post-update`, whose exit codes change nothing. Undefined if there is neither. */
  async findAfterUpdate(): Promise<((moves: RefMove[]) => Promise<void>) | undefined> {
    const [postReceive, postUpdate] = await Promise.all([
      this.#find('post-receive'),
      this.#find('post-update'),
    ]);
    if (!postReceive && !postUpdate) return undefined;
    return async (moves) => {
      await postReceive?.([], { input: await hookInput(moves) });
      await postUpdate?.(await mapPaced(moves, (move) => showBytes(fullRefName(move))));
    };
  }

  /** The configured commands and then the file. As in git, each runs even if another has declined. */
  async #find(name: string): Promise<Hook | undefined> {
    const file = await this.#findFile(name);
    const commands = [
      ...this.#config.hookCommands(name).map((command) => ['/bin/sh', '-c', `${command} "$@"`, command]),
      ...(file ? [[file]] : []),
    ];
    if (commands.length === 0) return undefined;
    return async (args, extra) => {
      const run = { ...this.#shared, ...extra, name, env: { ...this.#shared.env, ...extra?.env } };
      let agrees = true;
      for (const [program, ...start] of commands)
        if (!(await runHook(program!, [...start, ...args], run))) agrees = false;
      return agrees;
    };
  }

  /**
   * Kallithea's own hook files call its Python package and cannot work here. It ran `post-receive-custom`
   * after its `post-receive`, so that one stands in.
   */
  async #findFile(name: string): Promise<string | undefined> {
    const path = join(this.#config.hooksDir, name);
    if (!(await exists(path).catch(() => false))) return undefined;
    try {
      await access(path, constants.X_OK);
    } catch {
      return undefined;
    }
    return (await isKallitheaHook(path)) ? this.#findFile(`${name}-custom`) : path;
  }
}
