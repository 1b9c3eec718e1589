import { join } from 'node:path';
import { fullRefName, movesBetween, type RefMove, showName } from '../../../vcs/contract/refs.ts';
import type { Fetched, Work } from '../../../vcs/contract/transfer.ts';
import type { Git } from '../repo/git-program.ts';
import { objectsUsedBy } from '../repo/lfs-objects.ts';
import { readAllRefs } from '../repo/refs.ts';
import { writePack } from '../repo/write-pack.ts';

interface Pull {
  /** Has the source's branches and tags, and borrows the target's objects. */
  fetched: Git;
  target: Git;
  /** If the source is one of our repositories, whose LFS objects can then come along. */
  originDir: string | undefined;
  force: boolean;
}

/** Chooses the refs that a pull moves, and packs what they need. It deletes none. */
export async function preparePull(
  { fetched, target, originDir, force }: Pull,
  { stagingDir, signal }: Work,
): Promise<Fetched> {
  const ours = await readAllRefs(target, { withSymbolic: true });
  const isAncestor = async (older: string, newer: string): Promise<boolean> =>
    (await fetched.attempt(['merge-base', '--is-ancestor', older, newer], { signal })).exitCode === 0;
  const theirs = await readAllRefs(fetched);

  const moves: RefMove[] = [];
  const diverged: string[] = [];
  for (const move of await movesBetween(ours, theirs)) {
    const { kind, before, after } = move;
    if (after === null) continue;
    if (force || before === null || (kind === 'branch' && (await isAncestor(before, after))))
      moves.push(move);
    else if (kind !== 'branch' || !(await isAncestor(after, before)))
      diverged.push(showName(fullRefName(move)));
  }
  if (moves.length === 0) return { change: undefined, diverged };

  const known = [...new Set(ours.map(({ id }) => `^${id}`))];
  const revisionsOf = (accepted: RefMove[]): string[] => [
    ...accepted.flatMap(({ after }) => after ?? []),
    ...known,
  ];
  const data = join(stagingDir, 'pulled.pack');
  await writePack(fetched, { revisions: revisionsOf(moves), env: {}, path: data, room: Infinity, signal });
  const largeFiles =
    originDir === undefined
      ? undefined
      : (accepted: RefMove[]) => objectsUsedBy(fetched, revisionsOf(accepted), { signal }, originDir);
  return { change: { data, moves, largeFiles }, diverged };
}
