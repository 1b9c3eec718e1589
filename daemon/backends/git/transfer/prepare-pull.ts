import { join } from 'node:path';
import { filterPaced, toSetPaced } from '../../../base/system/pace.ts';
import { fullRefName, isSameRef, movesBetween, type RefMove, showName } from '../../../vcs/contract/refs.ts';
import type { Fetched, PullTarget, Work } from '../../../vcs/contract/transfer.ts';
import type { Git } from '../repo/git-program.ts';
import { findPointers } from '../repo/lfs-pointers.ts';
import { clashing } from '../repo/ref-name.ts';
import { readAllRefs } from '../repo/refs.ts';
import { writePack } from '../repo/write-pack.ts';

interface Pull {
  /** Has the source's branches and tags, and borrows the target's objects. */
  fetched: Git;
  target: Git;
}

/** Chooses the refs that a pull moves, and packs what they need. */
export async function preparePull(
  { fetched, target }: Pull,
  { force, prune, defaultBranch }: PullTarget,
  { stagingDir, signal }: Work,
): Promise<Fetched> {
  const ours = await readAllRefs(target, { withSymbolic: true });
  const isAncestor = (older: string, newer: string): Promise<boolean> =>
    fetched.isAncestor(older, newer, { signal });
  const theirs = await readAllRefs(fetched);

  let moves: RefMove[] = [];
  const gone: RefMove[] = [];
  const diverged: string[] = [];
  for (const move of await movesBetween(ours, theirs)) {
    const { kind, before, after } = move;
    if (after === null) {
      if (kind !== 'other') gone.push(move);
      continue;
    }
    if (force || before === null || (kind === 'branch' && (await isAncestor(before, after))))
      moves.push(move);
    else if (kind !== 'branch' || !(await isAncestor(after, before)))
      diverged.push(showName(fullRefName(move)));
  }
  const blocking = new Set(await clashing(gone, moves, fullRefName));
  const real =
    prune || blocking.size > 0 ? await toSetPaced(await readAllRefs(target), fullRefName) : undefined;
  // Deleting a symbolic ref would delete its target.
  const mayDelete = (move: RefMove): boolean =>
    real?.has(fullRefName(move)) === true &&
    (blocking.has(move) ? force || prune : prune && !isSameRef(move, defaultBranch));
  const staying = await filterPaced([...blocking], (move) => !mayDelete(move));
  const stuck = new Set(await clashing(moves, staying, fullRefName));
  for (const move of stuck) diverged.push(showName(fullRefName(move)));
  moves = (await filterPaced(gone, mayDelete)).concat(await filterPaced(moves, (move) => !stuck.has(move)));
  if (moves.length === 0) return { change: undefined, diverged, pointers: () => Promise.resolve([]) };

  const revisions = [
    ...moves.flatMap(({ after }) => after ?? []),
    ...new Set(ours.map(({ id }) => `^${id}`)),
  ];
  const data = join(stagingDir, 'pulled.pack');
  await writePack(fetched, { revisions, env: {}, path: data, room: Infinity, signal });
  return { change: { data, moves }, diverged, pointers: () => findPointers(fetched, { revisions, signal }) };
}
