import { access, constants } from 'node:fs/promises';
import { join } from 'node:path';
import { exists } from '../../../base/system/files.ts';
import { type HookRun, runHook } from '../../../base/system/run-hook.ts';
import { mapPaced } from '../../../base/system/pace.ts';
import { fullRefName, hookInput, type RefMove } from '../../../vcs/contract/refs.ts';
import { isKallitheaHook } from '../../../vcs/repos/kallithea-hook.ts';
import { showBytes } from '../repo/git-program.ts';
import { type CommandList, toMoves } from './commands.ts';

type Shared = Pick<HookRun, 'cwd' | 'env' | 'timeoutMs' | 'onOutput' | 'signal'>;

/** The options of `git push -o`, as hooks get them. */
export const optionVariables = (options: string[]): Record<string, string> => ({
  ...Object.fromEntries(options.map((option, index) => [`GIT_PUSH_OPTION_${index}`, option])),
  GIT_PUSH_OPTION_COUNT: String(options.length),
});

/** A repository's own hooks, called as githooks(5) describes. */
export class RepoHooks {
  readonly #dir: string;
  readonly #shared: Shared;

  constructor(dir: string, shared: Shared) {
    this.#dir = dir;
    this.#shared = { ...shared, env: { ...shared.env, GIT_DIR: '.' } };
  }

  /** Runs `pre-receive` and `update` while the objects are in quarantine, and marks what they decline. */
  async beforeUpdate(
    list: CommandList,
    quarantineEnv: Record<string, string>,
    signal: AbortSignal,
  ): Promise<void> {
    const shared = { ...this.#shared, env: { ...this.#shared.env, ...quarantineEnv }, signal };
    const [preReceive, update] = await Promise.all([this.#find('pre-receive'), this.#find('update')]);
    if (preReceive && list.hasPending) {
      const input = await hookInput(await toMoves(await list.pending()));
      if (!(await runHook(preReceive, [], { ...shared, name: 'pre-receive', input })))
        await list.refuseAll('pre-receive hook declined');
    }
    if (!update) return;
    for (const command of await list.pending()) {
      signal.throwIfAborted();
      const args = [showBytes(command.ref), command.before, command.after];
      if (!(await runHook(update, args, { ...shared, name: 'update' }))) command.refusal = 'hook declined';
    }
  }

  /** What runs `post-receive` and `post-update`, whose exit codes change nothing. Undefined if there is neither. */
  async findAfterUpdate(): Promise<((moves: RefMove[]) => Promise<void>) | undefined> {
    const [postReceive, postUpdate] = await Promise.all([
      this.#find('post-receive'),
      this.#find('post-update'),
    ]);
    if (!postReceive && !postUpdate) return undefined;
    return async (moves) => {
      if (postReceive)
        await runHook(postReceive, [], {
          ...this.#shared,
          name: 'post-receive',
          input: await hookInput(moves),
        });
      if (postUpdate)
        await runHook(postUpdate, await mapPaced(moves, (move) => showBytes(fullRefName(move))), {
          ...this.#shared,
          name: 'post-update',
        });
    };
  }

  /**
   * Kallithea's own hook files call its Python package and cannot work here. It ran `post-receive-custom`
   * after its `post-receive`, so that one stands in.
   */
  async #find(name: string): Promise<string | undefined> {
    const path = join(this.#dir, name);
    if (!(await exists(path).catch(() => false))) return undefined;
    try {
      await access(path, constants.X_OK);
    } catch {
      return undefined;
    }
    return (await isKallitheaHook(path)) ? this.#find(`${name}-custom`) : path;
  }
}
