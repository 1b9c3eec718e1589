/** What a route hears from a WebSocket. None of these may throw. */
export interface SocketListener {
  message(bytes: Buffer): void;
  /** The socket is no longer congested. */
  drained(): void;
  closed(): void;
}

export type AcceptSocket = (socket: WebSocket) => SocketListener;

/** An open WebSocket, as an engine offers it. Nothing is called after `gone`. */
export interface SocketConnection {
  buffered(): number;
  send(text: string): void;
  ping(): void;
  close(code: number, reason: string): void;
  cut(): void;
}

export const CONGESTED_BYTES = 256 * 1024;
/** Proxies commonly drop a connection after 60 s of silence. */
export const HEARTBEAT_MS = 25_000;

/** A WebSocket with heartbeats and the idle limit, for both engines. */
export class WebSocket {
  readonly #connection: SocketConnection;
  readonly #listener: SocketListener;
  readonly #heartbeat: NodeJS.Timeout;
  readonly #idle: NodeJS.Timeout;
  #open = true;

  /** `accept` must not use the socket before it returns. */
  constructor(connection: SocketConnection, accept: AcceptSocket, idleMs: number) {
    this.#connection = connection;
    this.#listener = accept(this);
    this.#heartbeat = setInterval(
      () => this.congested || connection.ping(),
      Math.min(HEARTBEAT_MS, idleMs / 3),
    );
    this.#idle = setTimeout(() => {
      this.gone();
      connection.cut();
    }, idleMs);
  }

  /** While it holds, send nothing and wait for `drained`: the engines buffer without bound. */
  get congested(): boolean {
    return !this.#open || this.#connection.buffered() > CONGESTED_BYTES;
  }

  send(text: string): void {
    if (this.#open) this.#connection.send(text);
  }

  /** `reason` holds at most 123 bytes. */
  close(code: number, reason: string): void {
    if (!this.#open) return;
    this.gone();
    this.#connection.close(code, reason);
  }

  // The engine calls the rest.

  received(bytes: Buffer): void {
    this.alive();
    if (this.#open) this.#listener.message(bytes);
  }

  /** A client that is behind sees our pings late, so its reading counts as a sign of life. */
  drained(): void {
    this.alive();
    if (!this.congested) this.#listener.drained();
  }

  alive(): void {
    if (this.#open) this.#idle.refresh();
  }

  gone(): void {
    if (!this.#open) return;
    this.#open = false;
    clearInterval(this.#heartbeat);
    clearTimeout(this.#idle);
    this.#listener.closed();
  }
}
