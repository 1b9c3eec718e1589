import { setImmediate as nextTurn } from 'node:timers/promises';
import { CommitGraph } from './commit-graph.ts';
import { IdTable, withRoom } from './id-table.ts';

/** Commits handled between two turns of the event loop: a few milliseconds. */
const SLICE = 16_384;

/** Collects commits in any order, on top of an earlier graph, and sorts them into a new one. */
export class GraphBuilder {
  readonly #ids: IdTable;
  readonly #inherited: number;
  #times: Uint32Array;
  #parentStarts: Uint32Array;
  #parentEnds: Uint32Array;
  #parents: Uint32Array;
  #edges: number;

  constructor(idBytes: number, base?: CommitGraph) {
    const none = new Uint32Array();
    const { times = none, parentStarts = none, parents = none } = base?.columns ?? {};
    this.#ids = base?.ids.clone() ?? new IdTable(idBytes);
    this.#inherited = this.#ids.count;
    this.#times = times.slice();
    this.#parentStarts = parentStarts.slice(0, -1);
    this.#parentEnds = parentStarts.slice(1);
    this.#parents = parents.slice();
    this.#edges = parents.length;
  }

  has(id: string): boolean {
    return this.#ids.find(id) >= 0;
  }

  add(id: string, seconds: number, parentIds: string[]): void {
    const commit = this.#ids.add(id);
    if (commit < this.#inherited) return;
    const start = this.#edges;
    this.#parents = withRoom(this.#parents, start + parentIds.length);
    for (const parent of parentIds) this.#parents[this.#edges++] = this.#ids.add(parent);
    this.#times = withRoom(this.#times, this.#ids.count);
    this.#parentStarts = withRoom(this.#parentStarts, this.#ids.count);
    this.#parentEnds = withRoom(this.#parentEnds, this.#ids.count);
    this.#times[commit] = Math.min(seconds, 2 ** 32 - 1);
    this.#parentStarts[commit] = start;
    this.#parentEnds[commit] = this.#edges;
  }

  /** Adds the commits of another graph that `tips` reach there. */
  async addFrom(other: CommitGraph, tips: string[]): Promise<void> {
    const seen = new Set<string>();
    const waiting = [...tips];
    for (let id = waiting.pop(); id !== undefined; id = waiting.pop()) {
      const known = this.#ids.find(id);
      if (seen.has(id) || (known >= 0 && known < this.#inherited)) continue;
      const commit = other.ids.find(id);
      const parents = other.idsOf(other.parentsOf(commit));
      this.add(id, other.columns.times[commit]!, parents);
      for (const parent of parents) waiting.push(parent);
      if (seen.add(id).size % (SLICE / 8) === 0) await nextTurn();
    }
  }

  /** The log is what `logTips` reach. What no tip reaches is dropped. */
  async finish(logTips: string[], otherTips: string[]): Promise<CommitGraph> {
    const isPlaced = new Uint8Array(this.#ids.count);
    const log = await this.#sort(logTips, isPlaced);
    const rest = await this.#sort(otherTips, isPlaced);
    const count = log.length + rest.length;
    const ids = new IdTable(this.#ids.idBytes, count);
    const times = new Uint32Array(count);
    const parentStarts = new Uint32Array(count + 1);
    const parents = new Uint32Array(this.#edges);
    const numbers = new Uint32Array(this.#ids.count);
    let edges = 0;
    for (let number = 0; number < count; number++) {
      const commit = number < log.length ? log[number]! : rest[number - log.length]!;
      numbers[commit] = number;
      ids.addFrom(this.#ids, commit);
      times[number] = this.#times[commit]!;
      for (let edge = this.#parentStarts[commit]!; edge < this.#parentEnds[commit]!; edge++)
        parents[edges++] = numbers[this.#parents[edge]!]!;
      parentStarts[number + 1] = edges;
      if ((number + 1) % SLICE === 0) await nextTurn();
    }
    return new CommitGraph({ ids, times, parentStarts, parents: parents.slice(0, edges) }, log.length);
  }

  /**
   * What the tips reach and is not placed yet, oldest first. Read from its end, the order is that of
   * `git log --date-order`: of the commits whose children are all shown, the latest comes next.
   */
  async #sort(tipIds: string[], isPlaced: Uint8Array): Promise<Uint32Array> {
    const tips = new Set<number>();
    for (const [index, id] of tipIds.entries()) {
      const tip = this.#ids.find(id);
      if (tip >= 0 && !isPlaced[tip]) tips.add(tip);
      if ((index + 1) % SLICE === 0) await nextTurn();
    }
    const children = new Uint32Array(this.#ids.count);
    const order = new Uint32Array(this.#ids.count);
    let count = 0;
    for (const tip of tips) order[count++] = tip;
    for (let index = 0; index < count; index++) {
      const commit = order[index]!;
      for (let edge = this.#parentStarts[commit]!; edge < this.#parentEnds[commit]!; edge++) {
        const parent = this.#parents[edge]!;
        if (!isPlaced[parent] && children[parent]!++ === 0 && !tips.has(parent)) order[count++] = parent;
      }
      if ((index + 1) % SLICE === 0) await nextTurn();
    }

    const ready = new LatestFirst();
    for (const tip of tips) if (children[tip] === 0) ready.put(tip, this.#times[tip]!);
    for (let index = count - 1; index >= 0; index--) {
      const commit = (order[index] = ready.take());
      isPlaced[commit] = 1;
      for (let edge = this.#parentStarts[commit]!; edge < this.#parentEnds[commit]!; edge++) {
        const parent = this.#parents[edge]!;
        if (!isPlaced[parent] && --children[parent]! === 0) ready.put(parent, this.#times[parent]!);
      }
      if ((index + 1) % SLICE === 0) await nextTurn();
    }
    return order.subarray(0, count);
  }
}

interface Waiting {
  commit: number;
  time: number;
  turn: number;
}

const isBefore = (one: Waiting, other: Waiting): boolean =>
  one.time === other.time ? one.turn < other.turn : one.time > other.time;

/** A binary heap. Commits of the same second leave in the order they came. */
class LatestFirst {
  readonly #heap: Waiting[] = [];
  #turns = 0;

  put(commit: number, time: number): void {
    const heap = this.#heap;
    const added = { commit, time, turn: this.#turns++ };
    let place = heap.length;
    for (; place > 0 && isBefore(added, heap[(place - 1) >> 1]!); place = (place - 1) >> 1)
      heap[place] = heap[(place - 1) >> 1]!;
    heap[place] = added;
  }

  take(): number {
    const heap = this.#heap;
    const { commit } = heap[0]!;
    const last = heap.pop()!;
    let place = 0;
    for (let below = 1; below < heap.length; below = 2 * place + 1) {
      if (below + 1 < heap.length && isBefore(heap[below + 1]!, heap[below]!)) below++;
      if (isBefore(last, heap[below]!)) break;
      heap[place] = heap[below]!;
      place = below;
    }
    if (heap.length > 0) heap[place] = last;
    return commit;
  }
}
