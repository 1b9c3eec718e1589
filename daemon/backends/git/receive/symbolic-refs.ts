import { forEachPaced, filterPaced, mapPaced } from '../../../base/system/pace.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';
import { type Git, showBytes } from '../repo/git-program.ts';
import { askTarget } from '../repo/head.ts';
import { isArgument, isValidRefName, isWellFormedRef } from '../repo/ref-name.ts';
import type { RefSnapshot } from '../repo/ref-snapshot.ts';
import { LIST_REFS } from '../repo/refs.ts';
import type { Command, CommandList } from './commands.ts';

/** As in git. */
const MOST_LINKS = 5;
/** Up to this many refs are asked for one by one, which also finds one whose target does not exist yet. */
const MOST_ASKED_SINGLY = 4;

/** The target of each of these that is symbolic. */
async function readTargets(
  git: Git,
  refs: Bytes[],
  snapshot: RefSnapshot | undefined,
): Promise<Map<Bytes, Bytes>> {
  const targets = new Map<Bytes, Bytes>();
  const note = (ref: Bytes, target: Bytes | undefined): unknown => target && targets.set(ref, target);
  if (snapshot) {
    await forEachPaced(refs, (ref) => note(ref, snapshot.targetOf(ref)));
  } else if (refs.length <= MOST_ASKED_SINGLY && refs.every(isArgument)) {
    for (const ref of refs) note(ref, await askTarget(git, showBytes(ref)));
  } else {
    await forEachPaced(await git.lines(LIST_REFS), (line) => {
      const [, ref = '', target] = line.split(' ');
      note(ref, target);
    });
  }
  return targets;
}

/** Points each command at the ref that it really moves, so that the rules judge that one. */
export async function followSymbolicRefs(
  list: CommandList,
  git: Git,
  snapshot: RefSnapshot | undefined,
): Promise<void> {
  const followed = new Map<Bytes, Command[]>();
  let open = await filterPaced(list.commands, ({ ref }) => isWellFormedRef(ref));
  for (let links = 0; open.length > 0; links++) {
    const targets = await readTargets(git, await mapPaced(open, ({ ref }) => ref), snapshot);
    open = await filterPaced(open, ({ ref }) => targets.has(ref));
    for (const command of open) {
      command.ref = targets.get(command.ref)!;
      followed.set(command.ref, []);
      if (links === MOST_LINKS || !isValidRefName(command.ref))
        command.refusal = 'a symbolic ref that leads to no valid ref';
    }
    open = open.filter(({ refusal }) => refusal === undefined);
  }
  if (followed.size > 0) await list.eachPending((command) => followed.get(command.ref)?.push(command));
  for (const aliases of followed.values()) mergeAliases(aliases);
}

function mergeAliases([first, ...others]: Command[]): void {
  if (!first) return;
  const isConsistent = others.every(({ before, after }) => before === first.before && after === first.after);
  for (const other of others) other.sameAs = first;
  if (!isConsistent)
    first.refusal = `these names all stand for ${showBytes(first.ref)}, but ask for different values`;
}
