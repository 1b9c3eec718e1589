import type { Log } from './log.ts';
import { runProgram } from './program.ts';

/** For closing down after the wait for running work. */
const CLOSING_MS = 90_000;

/**
 * Tells systemd how the process is doing; see sd_notify(3). Does nothing outside a `Type=notify` unit.
 * Node has no Unix datagram sockets, so `systemd-notify` sends, and the unit needs `NotifyAccess=all`.
 */
export class ServiceManager {
  readonly #socket: string | undefined;
  readonly #watchdogMs: number;
  readonly #log: Log;
  #sent: Promise<void> = Promise.resolve();
  #watchdog: NodeJS.Timeout | undefined;

  constructor(env: NodeJS.ProcessEnv, log: Log) {
    const isWatched = Number(env['WATCHDOG_PID'] ?? process.pid) === process.pid;
    this.#socket = env['NOTIFY_SOCKET'];
    this.#watchdogMs = isWatched ? Number(env['WATCHDOG_USEC'] ?? 0) / 1000 : 0;
    this.#log = log;
  }

  /** Also starts to feed the watchdog, from the event loop, so that a stuck loop is noticed. */
  ready(status: string): void {
    this.#send('READY=1', `STATUS=${status}`);
    if (!(this.#watchdogMs > 0)) return;
    const feed = (): void => {
      this.#send('WATCHDOG=1');
      void this.#sent.then(() => this.#watchdog?.refresh());
    };
    this.#watchdog ??= setTimeout(feed, this.#watchdogMs / 3).unref();
  }

  /** Asks for `drainMs` to finish running work, whatever the unit's `TimeoutStopSec` is. */
  stopping(status: string, drainMs: number): void {
    this.#send('STOPPING=1', `STATUS=${status}`, `EXTEND_TIMEOUT_USEC=${(drainMs + CLOSING_MS) * 1000}`);
  }

  /** Resolves once all has been sent. */
  close(): Promise<void> {
    clearTimeout(this.#watchdog);
    this.#watchdog = undefined;
    return this.#sent;
  }

  #send(...assignments: string[]): void {
    if (!this.#socket) return;
    const env = { NOTIFY_SOCKET: this.#socket };
    this.#sent = this.#sent
      .then(async () => {
        const { exitCode, stderr } = await runProgram('systemd-notify', assignments, { env });
        if (exitCode !== 0) throw new Error(stderr.trim());
      })
      .catch((error: Error) => this.#log.warn({ reason: error.message }, 'cannot notify systemd'));
  }
}
