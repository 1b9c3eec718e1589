const MOST_ENTRIES = 1000;

/** Freezing makes a caller that changes a shared record fail, where it would otherwise change it for everyone. */
function freezeDeeply<Value>(value: Value): Value {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return value;
  for (const part of Object.values(value)) freezeDeeply(part);
  return Object.freeze(value);
}

/**
 * Results of reading one table, kept until it is written. While a write is on its way to the disk, what a read sees
 * depends on whether it is in that transaction, so nothing is kept or served then.
 */
export class ReadCache {
  readonly #results = new Map<string | number, unknown>();
  readonly #isOn: () => boolean;
  #writers = 0;

  /** It must be off while another process may write the table. */
  constructor(isOn: () => boolean) {
    this.#isOn = isOn;
  }

  /** The result is frozen if it is kept. */
  read<Value>(key: string | number, compute: () => Value): Value {
    if (this.#writers > 0 || !this.#isOn()) return compute();
    const known = this.#results.get(key) as Value | undefined;
    if (known !== undefined || this.#results.has(key)) return known as Value;
    if (this.#results.size === MOST_ENTRIES) this.#results.clear();
    // The decoder's objects are hash tables to V8, and several times slower to use than their clones.
    const value = freezeDeeply(structuredClone(compute()));
    this.#results.set(key, value);
    return value;
  }

  beginWrite(): void {
    this.#writers++;
    this.#results.clear();
  }

  /** Once the transaction is on disk, or undone. */
  endWrite(): void {
    this.#writers--;
  }
}
