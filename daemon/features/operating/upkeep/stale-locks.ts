import { setTimeout as sleep } from 'node:timers/promises';
import type { Turns } from '../../../vcs/changes/turns.ts';
import type { Maintenance } from '../../../vcs/contract/maintenance.ts';

/** Other programs hold a lock for moments, and nothing else tells theirs from a stale one. */
const SECOND_LOOK_MS = 2000;
/** File times are coarser than the clock. */
const TICK_MS = 50;
const MOST_NAMED = 10;

/** A problem for each lock that stays, though no running work of the server can have taken it. */
export async function findStaleLocks(
  turns: Turns,
  maintenance: Maintenance,
  repo: { id: number; path: string },
  signal: AbortSignal,
): Promise<string[]> {
  const seen = await maintenance.locks(repo.path);
  if (seen.length === 0) return [];
  await sleep(SECOND_LOOK_MS, undefined, { signal });
  // Asked first: what a turn that ends meanwhile had locked is then gone at the second look.
  const turnBegan = turns.takenAt(repo.id) ?? Infinity;
  const times = new Map(seen.map(({ name, takenAt }) => [name, takenAt]));
  const stale = (await maintenance.locks(repo.path)).filter(
    ({ name, takenAt }) => times.get(name) === takenAt && takenAt < turnBegan - TICK_MS,
  );
  const problems = stale.slice(0, MOST_NAMED).map(({ name, takenAt }) => {
    const when = new Date(takenAt).toISOString();
    return `the lock ${name} of ${when} is stale; remove it, unless another program is at work in the folder`;
  });
  return stale.length > MOST_NAMED ? [...problems, 'more locks are stale'] : problems;
}
