import { forEachPaced, filterPaced } from '../../../base/system/pace.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';
import { isDiskFull } from '../../../base/system/supervised.ts';
import { type Git, gitFailure, showBytes } from '../repo/git-program.ts';
import { refLocks } from '../repo/loose-refs.ts';
import { clashing, foldersOf } from '../repo/ref-name.ts';
import { type Command, type CommandList, isZero } from './commands.ts';
import { findStale, readValues, transact, type TransactionSteps } from './ref-transaction.ts';
import { type RefPlace, tryWritingRefs } from './ref-writer.ts';

/** Each try costs a git process. Past this many, the rest of the refs share the last one's fate. */
const MOST_FAILURES = 50;

/**
 * Moves the accepted refs in one transaction. If git objects to some, they are refused with the
 * reason and, unless the push is atomic, the others go in a new transaction. A ref whose fault only git
 * knows is found by halving the list.
 */
export async function updateRefs(place: RefPlace, list: CommandList, steps: TransactionSteps): Promise<void> {
  const { git } = place;
  let most = Infinity;
  for (let failures = 0; list.hasPending;) {
    const pending = await list.pending();
    const obstacles = list.isAtomic ? [] : await deletionsInTheWay(pending);
    const commands = (obstacles.length > 0 ? obstacles : pending).slice(0, most);
    const objection = (await tryWritingRefs(place, commands, steps))
      ? undefined
      : await transact(git, commands, steps);
    if (!objection) {
      await forEachPaced(commands, (command) => (command.applied = true));
      most *= 2;
      continue;
    }
    if (isDiskFull(objection.output)) throw gitFailure(['update-ref'], objection.output);
    const output = objection.output.replaceAll(`${git.gitDir}/`, '');
    if (await refuseCulprits(git, commands)) {
      // The others are tried again.
    } else if (objection.isHookFailed) {
      steps.hook?.onOutput(output);
      await list.refuseAll('reference-transaction hook declined');
    } else if (commands.length === 1 || list.isAtomic) {
      await forEachPaced(
        commands,
        (command) => (command.refusal = `git could not move it: ${output.trim()}`),
      );
    } else {
      most = Math.ceil(commands.length / 2);
    }
    await list.enforceAtomicity();
    if (++failures >= MOST_FAILURES) await list.refuseAll('too many other refs of this push failed');
  }
}

/** git cannot delete `a` and create `a/b`, or the reverse, in one transaction. */
async function deletionsInTheWay(commands: Command[]): Promise<Command[]> {
  const deletions = await filterPaced(commands, ({ after }) => isZero(after));
  if (deletions.length === 0) return [];
  const others = await filterPaced(commands, ({ after }) => !isZero(after));
  return clashing(deletions, others, ({ ref }) => ref);
}

/** Looks for the usual causes of an objection, since git words them anew in each version. Returns whether it found any. */
async function refuseCulprits(git: Git, commands: Command[]): Promise<boolean> {
  const current = await readValues(git);
  await forEachPaced(await findStale(commands, current), (command) => {
    command.refusal = 'another push moved this ref meanwhile; fetch and try again';
    command.lostRace = true;
  });
  await refuseClashes(commands, current);
  const isAnyRefused = (): boolean => commands.some(({ refusal }) => refusal !== undefined);
  if (!isAnyRefused()) await refuseLocked(git.gitDir, commands);
  return isAnyRefused();
}

/** Git cannot hold both `a` and `a/b`. Within one push, the first wins. */
async function refuseClashes(commands: Command[], current: Map<Bytes, string>): Promise<void> {
  const names = new Set<Bytes>();
  /** With a ref in each. */
  const folders = new Map<Bytes, Bytes>();
  const add = (ref: Bytes): void => {
    names.add(ref);
    for (const folder of foldersOf(ref)) folders.set(folder, ref);
  };
  await forEachPaced(current.keys(), add);
  await forEachPaced(commands, (command) => {
    const { ref, before, after, refusal } = command;
    if (refusal !== undefined || !isZero(before) || isZero(after)) return;
    const other = folders.get(ref) ?? foldersOf(ref).find((folder) => names.has(folder));
    if (other === undefined) return add(ref);
    const name = showBytes(ref);
    command.refusal = `cannot lock ref '${name}': '${showBytes(other)}' exists; cannot create '${name}'`;
  });
}

async function refuseLocked(gitDir: string, commands: Command[]): Promise<void> {
  const locks = new Set<Bytes>();
  for await (const lock of refLocks(gitDir)) locks.add(lock);
  await forEachPaced(commands, (command) => {
    const needed = [`${command.ref}.lock`, 'reftable/tables.list.lock'];
    if (isZero(command.after)) needed.push('packed-refs.lock');
    const lock = needed.find((each) => locks.has(each));
    if (lock) command.refusal = `another program on the server holds ${showBytes(lock)}`;
  });
}
