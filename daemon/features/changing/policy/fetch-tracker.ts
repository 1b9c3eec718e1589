import type { PullStep } from '../../../vcs/contract/rules.ts';

/** What is known of the pulls of one user, at one address, from one repository. */
export interface Fetcher {
  /** When each greeting came that no request has followed yet. */
  greetings: number[];
  /** Until then, a transfer belongs to a pull that is already on record. */
  pullingUntil: number;
  /** The `since` of the lock that the last pull took. */
  lockSince?: number;
}

const MOST_FETCHERS = 10_000;
const MOST_GREETINGS = 1000;
/** A client answers a greeting at once, or never. */
const GREETING_MS = 60_000;
const BETWEEN_TRANSFERS_MS = 10 * 60_000;

/** Tells which requests begin a pull. Counting greetings keeps that right when clients share an address. */
export class FetchTracker {
  /** The least recently seen is first. */
  readonly #fetchers = new Map<string, Fetcher>();

  find(key: string): Fetcher {
    const fetcher = this.#fetchers.get(key) ?? { greetings: [], pullingUntil: 0 };
    this.#fetchers.delete(key);
    this.#fetchers.set(key, fetcher);
    if (this.#fetchers.size > MOST_FETCHERS) this.#fetchers.delete(this.#fetchers.keys().next().value!);
    return fetcher;
  }
}

/** Notes the step, and returns whether it is the one that stands for a new pull. */
export function beginsPull(fetcher: Fetcher, step: PullStep, now: number): boolean {
  if (step === 'start' || step === 'peek') return true;
  fetcher.greetings = fetcher.greetings.filter((time) => now - time < GREETING_MS).slice(-MOST_GREETINGS);
  if (step === 'greeting') {
    fetcher.greetings.push(now);
    return false;
  }
  const wasGreeted = fetcher.greetings.pop() !== undefined;
  return step === 'transfer' && (wasGreeted || now >= fetcher.pullingUntil);
}

export function notePulling(fetcher: Fetcher, now: number): void {
  fetcher.pullingUntil = now + BETWEEN_TRANSFERS_MS;
}
