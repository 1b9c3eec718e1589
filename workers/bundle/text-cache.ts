import { KiB, MiB } from '../../schemas/units.ts';

/** Bytes still free for the caches of all bundles on one thread. */
export interface TextBudget {
  free: number;
}

const CAPACITY = 16 * MiB;
const LARGEST_ROOM = CAPACITY / 2;
const SMALLEST_SLAB = 256 * KiB;
/** Kept beside the newest slab while the sender is slow. */
const KEPT_WHILE_SLOW = MiB / 2;
/** Bytes charged for each text's entry in the map. */
const ENTRY_OVERHEAD = 256;

interface Slab {
  bytes: Buffer;
  used: number;
  nodes: string[];
}

/**
 * The latest texts of one revlog, which later deltas are likely to build on. They are built in place, in
 * slabs that are used again: allocating each text would cost more than hashing it.
 */
export class TextCache {
  readonly #texts = new Map<string, Buffer>();
  readonly #budget: TextBudget;
  /** The oldest is first. */
  readonly #slabs: Slab[] = [];
  #size = 0;

  constructor(budget: TextBudget) {
    this.#budget = budget;
  }

  /** Valid until `roomFor` is called with another base. */
  get(node: string): Buffer | undefined {
    return this.#texts.get(node);
  }

  /** Space to build the next text in, if it is not too large. Drops old texts, but never overwrites `base`. */
  roomFor(size: number, base: Buffer): Buffer | undefined {
    if (size > LARGEST_ROOM) return undefined;
    const last = this.#slabs.at(-1);
    const slab = last && last.used + size <= last.bytes.length ? last : this.#addSlab(size, base);
    return slab?.bytes.subarray(slab.used, slab.used + size);
  }

  /** `text` must lie in the space that `roomFor` returned last. */
  keep(node: string, text: Buffer): void {
    const slab = this.#slabs.at(-1);
    if (!slab || this.#texts.has(node)) return;
    slab.used = text.byteOffset + text.length + ENTRY_OVERHEAD;
    slab.nodes.push(node);
    this.#texts.set(node, text);
  }

  /** Leaves the budget to faster senders. A text that is being built keeps its base alive by itself. */
  shrink(): void {
    while (this.#size - (this.#slabs.at(-1)?.bytes.length ?? 0) > KEPT_WHILE_SLOW) this.#dropOldest();
  }

  /** Empties the cache for the next revlog, but keeps one slab for reuse. */
  forgetTexts(): void {
    const last = this.#slabs.at(-1);
    this.release();
    if (last) this.#hold(last.bytes);
  }

  release(): void {
    this.#texts.clear();
    this.#slabs.length = 0;
    this.#charge(-this.#size);
  }

  #addSlab(size: number, base: Buffer): Slab | undefined {
    const length = Math.max(size, SMALLEST_SLAB);
    while (length > Math.min(CAPACITY - this.#size, this.#budget.free)) {
      const oldest = this.#dropOldest();
      if (!oldest) return undefined;
      if (oldest.bytes.length >= size && oldest.bytes.buffer !== base.buffer) return this.#hold(oldest.bytes);
    }
    return this.#hold(Buffer.allocUnsafeSlow(length));
  }

  #dropOldest(): Slab | undefined {
    const oldest = this.#slabs.shift();
    for (const node of oldest?.nodes ?? []) this.#texts.delete(node);
    this.#charge(-(oldest?.bytes.length ?? 0));
    return oldest;
  }

  #hold(bytes: Buffer): Slab {
    const slab = { bytes, used: 0, nodes: [] };
    this.#slabs.push(slab);
    this.#charge(bytes.length);
    return slab;
  }

  #charge(bytes: number): void {
    this.#size += bytes;
    this.#budget.free -= bytes;
  }
}
