import { createHmac, randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { AppError } from '../../../schemas/errors.ts';
import type { Identity } from './method.ts';

/** hg repeats a wrong password five times, which is enough to lock an account in many directories. */
const REFUSAL_MS = 15_000;
const MOST_RUNNING = 100;

type Verdict = Promise<Identity | undefined>;

/** Caches an outside system's password checks, since git and hg send the password with every request. */
export class RecentChecks {
  readonly #digestKey = randomBytes(32);
  readonly #running = new Map<string, Verdict>();
  readonly #settled: LRUCache<string, Verdict>;

  constructor(successMs: number) {
    this.#settled = new LRUCache({ max: 10_000, ttl: successMs });
  }

  async ask(login: string, password: string, check: () => Verdict): Verdict {
    const key = createHmac('sha256', this.#digestKey)
      .update(JSON.stringify([login, password]))
      .digest('base64');
    const known = this.#running.get(key) ?? this.#settled.get(key);
    if (known) return known;
    if (this.#running.size >= MOST_RUNNING) throw new AppError('unavailable', 'too many sign-ins at once');
    const verdict = check();
    this.#running.set(key, verdict);
    try {
      this.#settled.set(key, verdict, (await verdict) ? {} : { ttl: REFUSAL_MS });
      return await verdict;
    } finally {
      this.#running.delete(key);
    }
  }
}
