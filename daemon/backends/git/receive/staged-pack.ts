import { join } from 'node:path';
import { AppError } from '../../../../schemas/errors.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import { filterPaced, filterMapPaced, toSetPaced } from '../../../base/system/pace.ts';
import type {
  Contents,
  Effect,
  Judge,
  Proposal,
  Push,
  RefRefusal,
  Turn,
} from '../../../vcs/contract/push.ts';
import { fullRefName, isSameRef, type RefMove } from '../../../vcs/contract/refs.ts';
import type { IndexedPack } from '../pack/request.ts';
import type { PackVerifier } from '../pack/verifier.ts';
import type { Git } from '../repo/git-program.ts';
import type { RefFiles } from '../repo/ref-files.ts';
import type { RepoConfig, RepoConfigs } from '../repo/repo-config.ts';
import { type Command, type CommandList, isBranch, isZero, toMoves } from './commands.ts';
import { contentsOf } from './contents.ts';
import { adoptDefaultBranch } from './default-branch.ts';
import { isNeededByHook, noteRefsBeforeHook } from './hook-refs.ts';
import type { Quarantine } from './quarantine.ts';
import { effectsOf } from './ref-rules.ts';
import type { RepoHooks } from './repo-hooks.ts';
import { updateRefs } from './update-refs.ts';
import { prepareWorkTrees, type WorkTrees } from './work-trees.ts';

interface Parts {
  log: Log;
  verifier: PackVerifier;
  configs: RepoConfigs;
  refFiles: RefFiles;
}

export interface Quarantined {
  git: Git;
  config: RepoConfig;
  list: CommandList;
  /** The ref that HEAD names. */
  head: string | undefined;
  quarantine: Quarantine;
  pack: IndexedPack | undefined;
  hooks: RepoHooks;
  /** Git's own variables for hooks. */
  hookEnv: Record<string, string>;
  workTrees: WorkTrees;
}

/** Commands whose objects are in quarantine. The rules may refuse single ones, and the rest are applied. */
export class StagedPack {
  readonly #parts: Parts;
  readonly #push: Push;
  readonly #staged: Quarantined;
  #effects: Effect[] = [];
  /** How many commands were pending when `#effects` was worked out. */
  #reviewed = 0;
  #packBytes = 0;
  #isPackAdmitted = false;
  /** Kept from the last proposal, since the same moves are proposed for the review and again for the approval. */
  #contents: { moves: RefMove[]; contents: Contents } | undefined;

  constructor(parts: Parts, push: Push, staged: Quarantined) {
    this.#parts = parts;
    this.#push = push;
    this.#staged = staged;
  }

  async review(judge: Judge): Promise<void> {
    const { git, list, quarantine, pack, hooks } = this.#staged;
    const push = this.#push;
    const commands = await list.pending();
    this.#reviewed = commands.length;
    this.#effects = await effectsOf(commands, git, quarantine.env);
    const refusals = await judge.screen(this.#effects);
    await list.eachPending((command) => (command.refusal = refusals.get(command.ref)));
    await list.enforceAtomicity();
    push.report('hooks');
    await hooks.preReceive(list, { env: quarantine.env, signal: push.signal });
    await this.#runUpdateHook();
    await list.enforceAtomicity();
    push.signal.throwIfAborted();
    if (!list.hasPending) return;
    this.#packBytes = pack?.packName ? await quarantine.sizeOf(pack.packName) : 0;
    await judge.judge(await this.#proposalFor(await list.pending()), quarantine.env);
  }

  async apply(turn: Turn): Promise<RefRefusal[]> {
    const { git, config, list, quarantine, head, hooks, workTrees } = this.#staged;
    const { configs, refFiles } = this.#parts;
    const push = this.#push;
    push.report('applying');
    if ((await configs.of(git)).objectFormat !== config.objectFormat)
      throw new AppError('conflict', "the repository's hash was changed during this push");
    const updateWorkTrees = await prepareWorkTrees(workTrees, git, hooks, quarantine.envForRefs);
    await list.enforceAtomicity();
    await updateRefs({ git, config, refFiles }, list, {
      env: { ...push.hookEnv, ...quarantine.envForRefs },
      hook: (await hooks.has('reference-transaction'))
        ? { traceFile: join(quarantine.dir, 'trace'), onOutput: (text) => push.say(Buffer.from(text)) }
        : undefined,
      whenCertain: (commands) => this.#admit(turn, commands),
      whenMoved: () => turn.applied(),
    });
    for (const warning of await updateWorkTrees()) push.say(`warning: ${warning}`);

    const newBranches = await filterMapPaced(list.commands, (command) =>
      command.applied && isBranch(command) && isZero(command.before) && !isZero(command.after)
        ? command.ref
        : undefined,
    );
    if (config.isBare && newBranches.length > 0 && !(await this.#hasDefaultBranch()))
      await adoptDefaultBranch(git, newBranches, head).catch((error: unknown) =>
        push.say(`warning: ${explainError(error, this.#parts.log).message}`),
      );
    return list.refused();
  }

  async #runUpdateHook(): Promise<void> {
    const { git, list, quarantine, pack, hooks } = this.#staged;
    if (!list.hasPending || !(await hooks.has('update'))) return;
    if (pack?.packName) await noteRefsBeforeHook(git, quarantine.dir);
    try {
      await hooks.update(list, { env: quarantine.envForRefs, signal: this.#push.signal });
    } finally {
      if (pack?.packName && (await isNeededByHook(git, quarantine.dir)))
        await quarantine.admit(pack.packName);
    }
  }

  /** False also if only git can tell. */
  async #hasDefaultBranch(): Promise<boolean> {
    const { git, config } = this.#staged;
    return Boolean((await this.#parts.refFiles.read(git.gitDir, config))?.resolve('HEAD')?.id);
  }

  /** The pack goes in only once its refs are sure to move, so that the loser of a race leaves nothing. */
  async #admit(turn: Turn, commands: Command[]): Promise<void> {
    const { quarantine } = this.#staged;
    const packName = this.#packFor(commands)?.packName;
    const proposal = await this.#proposalFor(commands);
    if (!packName) return turn.approve(proposal);
    await this.#parts.verifier.after(
      this.#push.repo.id,
      join(quarantine.dir, 'pack', packName),
      async (enqueue) => {
        await turn.approve(proposal, enqueue);
        await quarantine.admit(packName);
      },
    );
    this.#isPackAdmitted = true;
  }

  #packFor(commands: Command[]): IndexedPack | undefined {
    return !this.#isPackAdmitted && commands.some(({ after }) => !isZero(after))
      ? this.#staged.pack
      : undefined;
  }

  async #effectsOf(commands: Command[]): Promise<Effect[]> {
    if (commands.length === this.#reviewed) return this.#effects;
    const refs = await toSetPaced(commands, ({ ref }) => ref);
    return filterPaced(this.#effects, (effect) => refs.has(fullRefName(effect)));
  }

  #contentsOf(moves: RefMove[]): Contents {
    const { git, quarantine, pack } = this.#staged;
    const known = this.#contents;
    if (known?.moves.length === moves.length && isSameRef(moves[0]!, known.moves[0])) return known.contents;
    const view = { git, options: { env: quarantine.env, signal: this.#push.signal } };
    return (this.#contents = { moves, contents: contentsOf(view, moves, pack) }).contents;
  }

  async #proposalFor(commands: Command[]): Promise<Proposal> {
    const { list, hookEnv, quarantine } = this.#staged;
    const [pack, moves] = [this.#packFor(commands), await toMoves(commands)];
    return {
      moves,
      contents: moves.length > 0 ? this.#contentsOf(moves) : undefined,
      effects: await this.#effectsOf(commands),
      addedBytes: pack ? this.#packBytes : 0,
      files: pack?.packName ? quarantine.pathsOf(pack.packName, 'admitted') : [],
      objects: pack?.objects ?? 0,
      refused: await list.refused(),
      hookEnv,
    };
  }
}
