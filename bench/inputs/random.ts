import { createCipheriv, createHash } from 'node:crypto';
import { MiB } from '../../schemas/units.ts';

const keyOf = (seed: string): Buffer => createHash('sha256').update(seed).digest();

/** A repeatable sequence of choices (mulberry32). */
export class Random {
  #state: number;

  constructor(seed: string) {
    this.#state = keyOf(seed).readInt32BE(0);
  }

  /** In [0, 1). */
  fraction(): number {
    this.#state = (this.#state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(this.#state ^ (this.#state >>> 15), this.#state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  }

  /** In [0, limit). The higher `skew`, the likelier the small values. */
  below(limit: number, skew = 1): number {
    return Math.floor(this.fraction() ** skew * limit);
  }

  pick<T>(items: readonly T[], skew = 1): T {
    return items[this.below(items.length, skew)]!;
  }
}

/** Bytes that neither compress nor delta, the same for the same seed. */
export function* incompressibleChunks(seed: string, length: number): Generator<Buffer> {
  const cipher = createCipheriv('aes-256-ctr', keyOf(seed), Buffer.alloc(16));
  const zeros = Buffer.alloc(MiB);
  for (let left = length; left > 0; left -= MiB) yield cipher.update(zeros.subarray(0, left));
}
