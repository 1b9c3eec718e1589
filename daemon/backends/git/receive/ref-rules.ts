import { forEachPaced, filterPaced } from '../../../base/system/pace.ts';
import type { Effect } from '../../../vcs/contract/push.ts';
import { toRefChange } from '../../../vcs/contract/refs.ts';
import type { RefGuard, RefResult } from '../../../vcs/contract/rules.ts';
import type { IndexedPack } from '../pack/indexer.ts';
import type { Git } from '../repo/git-program.ts';
import { isValidRefName, isWellFormedRef } from '../repo/ref-name.ts';
import { splitRef } from '../repo/refs.ts';
import type { RepoConfig } from '../repo/repo-config.ts';
import { type Command, type CommandList, isBranch, isZero, toMove } from './commands.ts';

/** Refuses what the command list alone rules out. `head` is the default branch. */
export function checkCommands(
  list: CommandList,
  config: RepoConfig,
  head: string | undefined,
): Promise<void> {
  const seen = new Set<string>();
  const problem = (command: Command): string | undefined => {
    // As in git since 2.41, a ref such as `refs/stash` can be deleted, but not made.
    if (!(isZero(command.after) ? isWellFormedRef : isValidRefName)(command.named))
      return 'not a valid ref name';
    if (seen.has(command.ref)) return 'named twice in one push';
    if (config.isHidden(command.named) || config.isHidden(command.ref))
      return 'this ref is hidden, and cannot be pushed to';
    if (config.isForProcReceive(command.ref))
      return 'this server does not run proc-receive hooks (receive.procReceiveRefs)';
    if (!isZero(command.after) || !isBranch(command)) return undefined;
    if (config.denyDeletes) return 'deleting branches is not allowed (receive.denyDeletes)';
    if (config.denyDeleteCurrent && command.ref === head) return 'the default branch cannot be deleted';
    return undefined;
  };
  return list.eachPending((command) => {
    command.refusal = problem(command);
    seen.add(command.ref);
  });
}

/** Refuses refs whose new value is incomplete or of the wrong type. */
export function checkTips(list: CommandList, pack: IndexedPack): Promise<void> {
  return list.eachPending((command) => {
    if (isZero(command.after)) return;
    const gap = pack.unconnected.get(command.after);
    if (gap !== undefined) {
      command.refusal = list.isShallow
        ? 'your clone is shallow and the server lacks its older history; run `git fetch --unshallow` first'
        : `missing necessary objects: ${gap}`;
    } else if (isBranch(command) && pack.tipTypes.get(command.after) !== 'commit') {
      command.refusal = 'a branch must point at a commit';
    }
  });
}

const resultOf = ({ before, after }: Command): RefResult => ({ id: after, isNew: isZero(before) });

/** Refuses what protections rule out, whatever the pack may hold. */
export async function checkProtections(list: CommandList, guard: RefGuard | undefined): Promise<void> {
  if (!guard) return;
  await list.eachPending((command) => {
    command.refusal = guard(
      { ...toRefChange(toMove(command)), ...resultOf(command) },
      isZero(command.after) ? 'delete' : 'advance',
    );
  });
}

/** What the commands do, as protections see it. `env` must show git the quarantined objects. */
export async function effectsOf(
  commands: Command[],
  git: Git,
  env: Record<string, string>,
): Promise<Effect[]> {
  const effects: Effect[] = [];
  await forEachPaced(commands, (command) => {
    const ref = { ...splitRef(command.ref), ...resultOf(command) };
    const { before, after } = command;
    effects.push({ ...ref, effect: isZero(after) ? 'delete' : 'advance' });
    if (mayRewrite(command))
      effects.push({ ...ref, effect: 'rewrite', isReal: () => isRewrite(command, git, env) });
    if (ref.kind === 'tag' && !ref.isNew && !isZero(after) && before !== after)
      effects.push({ ...ref, effect: 'rewrite' });
  });
  return effects;
}

export async function checkFastForwards(
  list: CommandList,
  git: Git,
  env: Record<string, string>,
  config: RepoConfig,
): Promise<void> {
  if (!config.denyNonFastForwards) return;
  for (const command of await filterPaced(await list.pending(), mayRewrite))
    if (await isRewrite(command, git, env))
      command.refusal = 'non-fast-forward (receive.denyNonFastForwards)';
}

const mayRewrite = (command: Command): boolean =>
  isBranch(command) && !isZero(command.before) && !isZero(command.after);

async function isRewrite(
  { before, after }: Command,
  git: Git,
  env: Record<string, string>,
): Promise<boolean> {
  return !(await git.isAncestor(before, after, { env }));
}
