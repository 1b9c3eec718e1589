import assert from 'node:assert/strict';

/** What clients have been told about a set that only grows. No item is sent twice, so one that is lost stays lost. */
export class History {
  readonly name: string;
  readonly violations: string[] = [];
  reads = 0;
  readonly #sent = new Set<string>();
  readonly #acknowledged = new Set<string>();
  /** Acknowledged or shown, in the order in which that became known. */
  readonly #known = new Set<string>();

  constructor(name: string) {
    this.name = name;
  }

  get writes() {
    return this.#acknowledged.size;
  }

  /** `send` throws unless the write was acknowledged. Of several writers of one item, only one may hear that. */
  async write(item: string, send: () => Promise<unknown>) {
    this.#sent.add(item);
    await send();
    if (this.#acknowledged.has(item)) this.violations.push(`two writers were told that they wrote ${item}`);
    this.#acknowledged.add(item);
    this.#known.add(item);
  }

  /** A read must hold all that was known when it began. */
  async read(where: string, get: () => Promise<string[]>) {
    const knownBefore = this.#known.size;
    const items = new Set(await get());
    this.reads++;
    for (const item of [...this.#known].slice(0, knownBefore).filter((each) => !items.has(each)))
      this.violations.push(
        `${where} lacks ${item}, which was ${this.#acknowledged.has(item) ? 'acknowledged' : 'shown'}`,
      );
    for (const item of items) this.show(item);
    return items;
  }

  /** Also for what a webhook tells. */
  show(item: string) {
    if (!this.#sent.has(item)) this.violations.push(`nobody has sent ${item}`);
    this.#known.add(item);
  }

  assertSound() {
    assert.deepEqual(this.violations.slice(0, 10), [], this.name);
  }
}
