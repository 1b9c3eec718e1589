import type { ReactiveController, ReactiveControllerHost } from 'lit';
import type { PushStatus } from '../../../schemas/methods/pushes.ts';
import { changes, live, pushSamples } from '../../data/live.ts';
import { call } from '../../data/rpc.ts';

export interface Reading {
  time: number;
  bytesPerSecond: number;
}

export const HISTORY_MS = 120_000;
const TICK_MS = 1000;
/** Rates are taken over this long, as bytes arrive in bursts. */
const WINDOW_MS = 2000;

/** The running pushes with their rates: from the socket, or by asking while it is off. */
export class PushFeed implements ReactiveController {
  pushes: PushStatus[] = live.runningPushes;
  /** Of all pushes together, oldest first. */
  history: Reading[] = [];
  readonly #host: ReactiveControllerHost;
  readonly #marks = new Map<string, { time: number; bytes: number }[]>();
  #ticker: number | undefined;

  constructor(host: ReactiveControllerHost) {
    this.#host = host;
    host.addController(this);
    pushSamples.attach(host, ({ pushes }) => this.#take(pushes));
  }

  hostConnected(): void {
    this.#ticker = setInterval(() => void this.#tick(), TICK_MS);
  }

  hostDisconnected(): void {
    clearInterval(this.#ticker);
  }

  rateOf(id: string): number {
    const marks = this.#marks.get(id) ?? [];
    const [first, last] = [marks[0], marks.at(-1)];
    return first && last && last.time > first.time
      ? ((last.bytes - first.bytes) * 1000) / (last.time - first.time)
      : 0;
  }

  async #tick(): Promise<void> {
    if (live.state !== 'off') {
      if (live.runningPushes.length === 0) this.#take([]);
      return;
    }
    if (document.hidden) return;
    const pushes = await call('push.list', {}).catch(() => []);
    // No event will say that one has ended.
    if (this.pushes.some((old) => !pushes.some(({ id }) => id === old.id))) changes.send(undefined);
    this.#take(pushes);
  }

  #take(pushes: PushStatus[]): void {
    const time = Date.now();
    const known = new Map(this.#marks);
    this.#marks.clear();
    for (const { id, bytes } of pushes) {
      const marks = [...(known.get(id) ?? []), { time, bytes }];
      this.#marks.set(
        id,
        marks.filter((mark, at) => time - mark.time <= WINDOW_MS || at >= marks.length - 2),
      );
    }
    const bytesPerSecond = pushes.reduce((sum, { id }) => sum + this.rateOf(id), 0);
    this.history = [
      ...this.history.filter((reading) => time - reading.time <= HISTORY_MS),
      { time, bytesPerSecond },
    ];
    this.pushes = pushes;
    this.#host.requestUpdate();
  }
}
