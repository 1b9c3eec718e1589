import { type Edit, keep, type Kept, type Sequences } from './edits.ts';

/** The search looks this many edits ahead, so an item costs at most about this many steps. */
const HORIZON = 128;
const UNREACHED = -1;

/**
 * Row `cost` starts at `cost * cost` and holds, for each diagonal from `-cost` to `cost`, how many old items
 * the best path with that many edits has passed. On diagonal `d` it has passed `d` fewer new items.
 */
const reach = new Int32Array((HORIZON + 1) ** 2);

const reached = (cost: number, diagonal: number): number =>
  Math.abs(diagonal) > cost ? UNREACHED : reach[cost * cost + cost + diagonal]!;

/**
 * Myers's greedy search ("An O(ND) Difference Algorithm and Its Variations", 1986). Up to the horizon the
 * result is the shortest; there it commits to the path that got furthest, and starts anew.
 */
export function keepShortest(sequences: Sequences, region: Edit, kept: Kept): void {
  const rest = { ...region };
  while (rest.oldStart < rest.oldEnd && rest.newStart < rest.newEnd) advance(sequences, rest, kept);
}

function advance({ old, fresh }: Sequences, rest: Edit, kept: Kept): void {
  const { oldStart, newStart } = rest;
  const [width, height] = [rest.oldEnd - oldStart, rest.newEnd - newStart];
  const byRemoving = (cost: number, diagonal: number): number => {
    const from = reached(cost - 1, diagonal - 1);
    return from === UNREACHED || from === width ? UNREACHED : from + 1;
  };
  const byAdding = (cost: number, diagonal: number): number => {
    const from = reached(cost - 1, diagonal + 1);
    return from - diagonal > height ? UNREACHED : from;
  };
  const entry = (cost: number, diagonal: number): number =>
    cost === 0 ? 0 : Math.max(byRemoving(cost, diagonal), byAdding(cost, diagonal));

  let best = { cost: 0, diagonal: 0, passed: -1 };
  for (let cost = 0; cost <= HORIZON && best.passed < width + height; cost++) {
    for (let diagonal = -cost; diagonal <= cost; diagonal += 2) {
      let at = entry(cost, diagonal);
      if (at !== UNREACHED) {
        const end = Math.min(width, height + diagonal);
        while (at < end && old[oldStart + at] === fresh[newStart + at - diagonal]) at++;
        if (2 * at - diagonal > best.passed) best = { cost, diagonal, passed: 2 * at - diagonal };
      }
      reach[cost * cost + cost + diagonal] = at;
    }
  }

  rest.oldStart += reached(best.cost, best.diagonal);
  rest.newStart += reached(best.cost, best.diagonal) - best.diagonal;
  for (let { cost, diagonal } = best; cost >= 0; cost--) {
    const start = entry(cost, diagonal);
    keep(kept, oldStart + start, newStart + start - diagonal, reached(cost, diagonal) - start);
    diagonal += start === byRemoving(cost, diagonal) ? -1 : 1;
  }
}
