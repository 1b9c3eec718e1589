import { LRUCache } from 'lru-cache';
import type { IdTable } from './id-table.ts';

export interface GraphColumns {
  ids: IdTable;
  /** Commit times in seconds. */
  times: Uint32Array;
  /** The parents of commit `n` are at `parentStarts[n]` up to `parentStarts[n + 1]` in `parents`. */
  parentStarts: Uint32Array;
  parents: Uint32Array;
}

export interface Selection {
  /** These and their ancestors; without it, the log. */
  heads?: number[];
  excluded?: number[];
  oldest?: number;
}

const REMEMBERED_SELECTIONS = 6;

/**
 * Every commit that a ref reaches, numbered so that parents come before their children. The first `logged`
 * are the log, oldest first. Each question is one pass over the numbers at most. It never changes.
 */
export class CommitGraph {
  readonly columns: GraphColumns;
  readonly ids: IdTable;
  readonly logged: number;
  readonly #selections = new LRUCache<string, Uint32Array>({ max: REMEMBERED_SELECTIONS });

  constructor(columns: GraphColumns, logged: number) {
    this.columns = columns;
    this.ids = columns.ids;
    this.logged = logged;
  }

  /** Its size in memory once the cache of selections is full. */
  get byteLength(): number {
    const { ids, times, parents } = this.columns;
    return ids.byteLength + parents.byteLength + times.byteLength * (2 + REMEMBERED_SELECTIONS);
  }

  idsOf(commits: Iterable<number>): string[] {
    return Array.from(commits, (commit) => this.ids.idOf(commit));
  }

  parentsOf(commit: number, most = Infinity): number[] {
    const { parents, parentStarts } = this.columns;
    return [...parents.subarray(parentStarts[commit], parentStarts[commit + 1]).subarray(0, most)];
  }

  childrenOf(commit: number): number[] {
    const { parents, parentStarts } = this.columns;
    const children = new Set<number>();
    let edge = parentStarts[commit]! - 1;
    while ((edge = parents.indexOf(commit, edge + 1)) >= 0)
      children.add(countBelow(parentStarts, edge + 1) - 1);
    return [...children];
  }

  /** In rising order. */
  select(selection: Selection): Uint32Array {
    const { heads, excluded = [], oldest } = selection;
    const key = JSON.stringify([heads, excluded, oldest]);
    const known = this.#selections.get(key);
    if (known) return known;
    const wanted = heads ? this.#ancestors(heads) : new Uint8Array(this.ids.count).fill(1, 0, this.logged);
    const unwanted = this.#ancestors(excluded);
    const later = oldest === undefined ? wanted : this.#descendants(oldest);
    const room = new Uint32Array(wanted.length);
    let count = 0;
    for (let commit = 0; commit < wanted.length; commit++)
      if (wanted[commit] && later[commit] && !unwanted[commit]) room[count++] = commit;
    const selected = room.slice(0, count);
    this.#selections.set(key, selected);
    return selected;
  }

  /** Those of `commits`, which rise, that are not the parent of another. Newest first. */
  headsOf(commits: Uint32Array): number[] {
    const isParent = new Uint8Array(this.ids.count);
    const heads: number[] = [];
    for (let index = commits.length - 1; index >= 0; index--) {
      if (!isParent[commits[index]!]) heads.push(commits[index]!);
      this.#markParents(commits[index]!, isParent);
    }
    return heads;
  }

  mergeBases(some: number[], others: number[]): number[] {
    const ofOthers = this.#ancestors(others);
    return this.headsOf(this.select({ heads: some }).filter((commit) => ofOthers[commit]));
  }

  /** Stops once all that is left to visit is common to both. */
  divergence(base: number, head: number): { ahead: number; behind: number } {
    const { parents, parentStarts } = this.columns;
    const [OF_HEAD, OF_BASE, OF_BOTH] = [1, 2, 3];
    const marks = new Uint8Array(Math.max(base, head) + 1);
    marks[head] = OF_HEAD;
    marks[base]! |= OF_BASE;
    const counts = { ahead: 0, behind: 0 };
    for (let commit = marks.length - 1, open = base === head ? 0 : 2; open > 0; commit--) {
      const mark = marks[commit]!;
      if (mark === 0) continue;
      if (mark !== OF_BOTH) {
        counts[mark === OF_HEAD ? 'ahead' : 'behind']++;
        open--;
      }
      for (let edge = parentStarts[commit]!; edge < parentStarts[commit + 1]!; edge++) {
        const before = marks[parents[edge]!]!;
        marks[parents[edge]!] = before | mark;
        open += Number((before | mark) !== OF_BOTH) - Number(before !== 0 && before !== OF_BOTH);
      }
    }
    return counts;
  }

  #ancestors(heads: number[]): Uint8Array {
    const marks = new Uint8Array(this.ids.count);
    for (const head of heads) marks[head] = 1;
    for (let commit = marks.lastIndexOf(1); commit >= 0; commit--)
      if (marks[commit]) this.#markParents(commit, marks);
    return marks;
  }

  #markParents(commit: number, marks: Uint8Array): void {
    const { parents, parentStarts } = this.columns;
    for (let edge = parentStarts[commit]!; edge < parentStarts[commit + 1]!; edge++)
      marks[parents[edge]!] = 1;
  }

  #descendants(root: number): Uint8Array {
    const { parents, parentStarts } = this.columns;
    const marks = new Uint8Array(this.ids.count);
    marks[root] = 1;
    for (let commit = root + 1; commit < marks.length; commit++)
      for (let edge = parentStarts[commit]!; edge < parentStarts[commit + 1]!; edge++)
        if (marks[parents[edge]!]) marks[commit] = 1;
    return marks;
  }
}

/** How many of the sorted numbers are less than `limit`. */
export function countBelow(sorted: Uint32Array, limit: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle]! < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}
