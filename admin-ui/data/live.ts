import type { JournalEntry } from '../../schemas/events/index.ts';
import type { PushStatus } from '../../schemas/methods/pushes.ts';
import type { Notification, PushProgress } from '../../schemas/methods/notification-messages.ts';
import { href } from './location.ts';
import { challenges } from './rpc.ts';
import { Signal } from './signal.ts';

type Message = Notification | { method?: undefined; result?: unknown };

/** An event from the server, or undefined if anything may have changed. */
export const changes = new Signal<JournalEntry | undefined>();
export const pushSamples = new Signal<PushProgress>();
export const connectionChanges = new Signal();

const FIRST_RETRY_MS = 500;
const LAST_RETRY_MS = 30_000;
/** Some proxies neither pass a handshake on nor refuse it. */
const HANDSHAKE_MS = 5000;
const CREDENTIALS_ENDED = 1008;

/** The one WebSocket. */
class Live {
  state: 'connecting' | 'on' | 'off' = 'connecting';
  runningPushes: PushStatus[] = [];
  #socket: WebSocket | undefined;
  #timer: number | undefined;
  #retryMs = FIRST_RETRY_MS;

  /** Call again when the user changes: a socket keeps the identity that it opened with. */
  connect(): void {
    this.disconnect();
    const socket = new WebSocket(new URL(href('_admin/ws'), location.href.replace(/^http/, 'ws')));
    this.#socket = socket;
    this.#timer = setTimeout(() => socket.close(), HANDSHAKE_MS);
    socket.onopen = () =>
      socket.send(
        JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'events.subscribe', params: { pushes: true } }),
      );
    socket.onmessage = ({ data }) => this.#receive(JSON.parse(String(data)) as Message);
    socket.onclose = ({ code }) => {
      if (code === CREDENTIALS_ENDED) challenges.send();
      else this.#enter('off');
      this.disconnect();
      this.#timer = setTimeout(() => this.connect(), this.#retryMs);
      this.#retryMs = Math.min(LAST_RETRY_MS, this.#retryMs * 2);
    };
  }

  disconnect(): void {
    clearTimeout(this.#timer);
    this.runningPushes = [];
    if (!this.#socket) return;
    this.#socket.onclose = this.#socket.onmessage = null;
    this.#socket.close();
    this.#socket = undefined;
  }

  #receive(message: Message): void {
    if (message.method === 'event') {
      changes.send(message.params);
    } else if (message.method === 'pushes') {
      this.runningPushes = message.params.pushes;
      pushSamples.send(message.params);
    } else if (message.result) {
      clearTimeout(this.#timer);
      this.#retryMs = FIRST_RETRY_MS;
      this.#enter('on');
      // Views load afresh, which covers whatever happened while nobody listened.
      changes.send(undefined);
    }
  }

  #enter(state: Live['state']): void {
    this.state = state;
    connectionChanges.send();
  }
}

export const live = new Live();

// Reload when the tab is shown again: no event reports lost access, and none arrives while the socket is off.
document.addEventListener('visibilitychange', () => document.hidden || changes.send(undefined));
