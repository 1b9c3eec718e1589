import { setTimeout as sleep } from 'node:timers/promises';
import { AppError } from '../../../schemas/errors.ts';
import { InFlight } from '../../base/system/in-flight.ts';
import type { Push } from '../contract/push.ts';
import { type PushParts, type PushRequest, RunningPush } from './running-push.ts';

const QUIET_AFTER_MS = 2000;
/** A client may follow its push with a request, and report failure if nobody answers. hg does. */
const LAST_REQUEST_MS = 3000;
const CLEAN_UP_MS = 30_000;

/** All running pushes. */
export class Pushes {
  readonly #parts: PushParts;
  readonly #running = new InFlight<RunningPush>();
  #lastEndedAt = 0;
  #closed = false;

  constructor(parts: PushParts) {
    this.#parts = parts;
  }

  get count(): number {
    return this.#running.size;
  }

  get draining(): boolean {
    return this.#closed;
  }

  get running(): RunningPush[] {
    return [...this.#running];
  }

  get quiet(): boolean {
    return this.#running.size === 0 && Date.now() - this.#lastEndedAt > QUIET_AFTER_MS;
  }

  async begin(request: PushRequest): Promise<Push> {
    if (this.#closed) throw new AppError('unavailable', 'the server is stopping; push again in a moment');
    const release = this.#parts.holds.hold(request.repo, 'a push');
    const push: RunningPush = new RunningPush(request, this.#parts, () => {
      release();
      this.#lastEndedAt = Date.now();
      this.#running.delete(push);
    });
    this.#running.add(push);
    try {
      await push.checkRoom();
    } catch (error) {
      throw await push.fail(error);
    }
    return push;
  }

  /** Refuses new pushes, and resolves with whether the running ones finished in time. */
  async drain(timeoutMs: number): Promise<boolean> {
    this.#closed = true;
    if (this.#running.size === 0) return true;
    const finished = await this.#running.emptied(timeoutMs);
    if (finished) await sleep(LAST_REQUEST_MS, undefined, { ref: false });
    return finished;
  }

  async cancelAll(): Promise<void> {
    for (const push of this.#running)
      push.cancel(new AppError('unavailable', 'the server stopped before the push was through'));
    await this.#running.emptied(CLEAN_UP_MS);
  }
}
