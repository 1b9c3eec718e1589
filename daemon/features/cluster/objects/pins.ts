/** Objects that the log does not name yet, but will. They must not be deleted. */
export class Pins {
  readonly #held = new Set<Set<string>>();
  #letGo: Set<string>[] | undefined;

  /** Pins the keys that are in the set, now or later. Returns the function that unpins them. */
  hold(keys: Set<string>): () => void {
    this.#held.add(keys);
    return () => {
      if (this.#held.delete(keys)) this.#letGo?.push(keys);
    };
  }

  /** Runs `work`, and returns the keys that were pinned at any time meanwhile. */
  async during(work: () => Promise<void>): Promise<string[]> {
    const letGo: Set<string>[] = (this.#letGo = []);
    await work().finally(() => (this.#letGo = undefined));
    return [...letGo, ...this.#held].flatMap((keys) => [...keys]);
  }
}
