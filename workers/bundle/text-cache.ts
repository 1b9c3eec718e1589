import { MiB } from '../../schemas/units.ts';

/** Bytes still free for the caches of all bundles on one thread. */
export interface TextBudget {
  free: number;
}

const CAPACITY = 16 * MiB;
const ENTRY_OVERHEAD = 256;
export const LARGEST_KEPT_TEXT = 4 * MiB;

/** The latest texts of one revlog, which later deltas are likely to build on. */
export class TextCache {
  readonly #texts = new Map<string, Buffer>();
  readonly #budget: TextBudget;
  #size = 0;

  constructor(budget: TextBudget) {
    this.#budget = budget;
  }

  get(node: string): Buffer | undefined {
    return this.#texts.get(node);
  }

  /** Drops the oldest texts to make room, or this one if that is not enough. */
  add(node: string, text: Buffer): void {
    if (this.#texts.has(node)) return;
    const cost = text.length + ENTRY_OVERHEAD;
    const fits = (): boolean => cost <= Math.min(CAPACITY - this.#size, this.#budget.free);
    if (!fits()) {
      // In bulk, because starting to iterate over a Map costs time for each entry deleted lately.
      const target = this.#size / 2;
      for (const [oldNode, oldText] of this.#texts) {
        if (this.#size <= target && fits()) break;
        this.#texts.delete(oldNode);
        this.#charge(-oldText.length - ENTRY_OVERHEAD);
      }
    }
    if (!fits()) return;
    this.#texts.set(node, text);
    this.#charge(cost);
  }

  clear(): void {
    this.#texts.clear();
    this.#charge(-this.#size);
  }

  #charge(bytes: number): void {
    this.#size += bytes;
    this.#budget.free -= bytes;
  }
}
