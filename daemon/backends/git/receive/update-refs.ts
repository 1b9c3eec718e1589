import { forEachPaced, filterPaced } from '../../../base/system/pace.ts';
import { type Git, gitFailure, showBytes } from '../repo/git-program.ts';
import { clashing, type Command, type CommandList, isZero } from './commands.ts';
import { findStale, transact, type TransactionSteps } from './ref-transaction.ts';
import { type RefPlace, tryWritingRefs } from './ref-writer.ts';

/** Each try costs a git process. Past this many, the rest of the refs share the last one's fate. */
const MOST_TRIES = 50;

/**
 * Moves the accepted refs in one transaction. If git objects to some, they are refused with the
 * reason and, unless the push is atomic, the others go in a new transaction.
 */
export async function updateRefs(place: RefPlace, list: CommandList, steps: TransactionSteps): Promise<void> {
  const { git } = place;
  for (let tries = 1; list.hasPending; tries++) {
    const pending = await list.pending();
    const obstacles = list.isAtomic ? [] : await deletionsInTheWay(pending);
    const commands = obstacles.length > 0 ? obstacles : pending;
    const complaint = (await tryWritingRefs(place, commands, steps))
      ? undefined
      : await transact(git, commands, steps);
    if (complaint === undefined) {
      await forEachPaced(commands, (command) => (command.applied = true));
      continue;
    }
    if (!(await refuseStale(git, commands))) await refuseNamed(list, complaint, git.gitDir);
    await list.enforceAtomicity();
    if (tries >= MOST_TRIES) await list.refuseAll('too many other refs of this push failed');
  }
}

/** git cannot delete `a` and create `a/b`, or the reverse, in one transaction. */
async function deletionsInTheWay(commands: Command[]): Promise<Command[]> {
  const deletions = await filterPaced(commands, ({ after }) => isZero(after));
  if (deletions.length === 0) return [];
  const others = await filterPaced(commands, ({ after }) => !isZero(after));
  return clashing(deletions, others, ({ ref }) => ref);
}

/** Returns whether it found any. */
async function refuseStale(git: Git, commands: Command[]): Promise<boolean> {
  const stale = await findStale(git, commands);
  await forEachPaced(stale, (command) => {
    command.refusal = 'another push moved this ref meanwhile; fetch and try again';
    command.lostRace = true;
  });
  return stale.length > 0;
}

/** git's message quotes the ref at fault first, except that newer versions may begin with the one that is in its way. */
async function refuseNamed(list: CommandList, complaint: string, gitDir: string): Promise<void> {
  if (complaint.includes('aborted by hook')) return list.refuseAll('reference-transaction hook declined');
  const quoted =
    /cannot create '(refs\/\S+)'$/m.exec(complaint) ?? /'(refs\/\S+?)'(?:[:,]| |$)/m.exec(complaint);
  const named = quoted?.[1];
  const [culprit] = await filterPaced(await list.pending(), ({ ref }) => showBytes(ref) === named);
  if (!culprit || complaint.includes('No space left')) throw gitFailure(['update-ref'], complaint);
  const reason = complaint.split('\n').find((line) => line.includes(`'${named}'`)) ?? '';
  culprit.refusal = reason.replace(/^(fatal: |error: |prepare: )+/, '').replaceAll(`${gitDir}/`, '');
}
