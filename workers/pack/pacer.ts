import { setImmediate } from 'node:timers/promises';
import { AppError } from '../../schemas/errors.ts';

const TURN_MS = 20;

/**
 * Cooperative scheduling: long loops call `pause`, which yields to other pushes once a turn is over and
 * throws if cancelled.
 */
export class Pacer {
  readonly #cancelled: Int32Array;
  #turnEnds = 0;

  constructor(cancelled: Int32Array) {
    this.#cancelled = cancelled;
  }

  startTurn(): void {
    if (Atomics.load(this.#cancelled, 0)) throw new AppError('cancelled', 'the push was cancelled');
    this.#turnEnds = performance.now() + TURN_MS;
  }

  async pause(): Promise<void> {
    if (performance.now() < this.#turnEnds) return;
    await setImmediate();
    this.startTurn();
  }
}
