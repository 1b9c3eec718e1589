/** A set of things in progress that one can wait to see empty. */
export class InFlight<Item> implements Iterable<Item> {
  readonly #items = new Set<Item>();
  #waiters: (() => void)[] = [];

  get size(): number {
    return this.#items.size;
  }

  add(item: Item): void {
    this.#items.add(item);
  }

  delete(item: Item): void {
    this.#items.delete(item);
    if (this.#items.size > 0) return;
    for (const wake of this.#waiters) wake();
    this.#waiters = [];
  }

  /** Resolves with whether it emptied in time. */
  emptied(timeoutMs: number): Promise<boolean> {
    if (this.#items.size === 0) return Promise.resolve(true);
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, timeoutMs, false);
      this.#waiters.push(() => {
        clearTimeout(timer);
        resolve(true);
      });
    });
  }

  [Symbol.iterator](): Iterator<Item> {
    return this.#items.values();
  }
}
