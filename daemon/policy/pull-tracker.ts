import type { PullStep } from '../vcs/rules.ts';

/** What is known of the pulls of one user, at one address, from one repository. */
export interface Puller {
  /** When each greeting came that no request has followed yet. */
  greetings: number[];
  /** Until then, a transfer belongs to a pull that is already on record. */
  pullingUntil: number;
  /** The `since` of the lock that the last pull took. */
  lockSince?: number;
}

const MOST_PULLERS = 10_000;
const MOST_GREETINGS = 1000;
/** A client answers a greeting at once, or never. */
const GREETING_MS = 60_000;
const BETWEEN_TRANSFERS_MS = 10 * 60_000;

/** Tells which requests begin a pull. Counting greetings keeps that right when clients share an address. */
export class PullTracker {
  /** The least recently seen is first. */
  readonly #pullers = new Map<string, Puller>();

  find(key: string): Puller {
    const puller = this.#pullers.get(key) ?? { greetings: [], pullingUntil: 0 };
    this.#pullers.delete(key);
    this.#pullers.set(key, puller);
    if (this.#pullers.size > MOST_PULLERS) this.#pullers.delete(this.#pullers.keys().next().value!);
    return puller;
  }
}

/** Notes the step, and returns whether it is the one that stands for a new pull. */
export function beginsPull(puller: Puller, step: PullStep, now: number): boolean {
  if (step === 'start' || step === 'peek') return true;
  puller.greetings = puller.greetings.filter((time) => now - time < GREETING_MS).slice(-MOST_GREETINGS);
  if (step === 'greeting') {
    puller.greetings.push(now);
    return false;
  }
  const wasGreeted = puller.greetings.pop() !== undefined;
  return step === 'transfer' && (wasGreeted || now >= puller.pullingUntil);
}

export function notePulling(puller: Puller, now: number): void {
  puller.pullingUntil = now + BETWEEN_TRANSFERS_MS;
}
