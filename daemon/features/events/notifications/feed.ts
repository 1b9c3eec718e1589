import type { ParamsOf, ResultOf } from '../../../../schemas/method.ts';
import { type Notification, PushProgress } from '../../../../schemas/methods/notification-messages.ts';
import type { subscribe } from '../../../../schemas/methods/notifications.ts';
import type { WebSocket } from '../../../base/http/web-socket.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { type RunningPushes, visiblePushes } from '../../changing/pushes/methods.ts';
import { EventCursor } from './event-cursor.ts';

interface Parts {
  store: Store;
  access: Access;
  catalog: Catalog;
  pushes: RunningPushes;
}

/** The subscription of one socket. It sends nothing while the socket is congested, and queues nothing. */
export class Feed {
  readonly #parts: Parts;
  readonly #socket: WebSocket;
  #subscription: { cursor: EventCursor; pushes: boolean; released: boolean } | undefined;
  #showsPushes = false;

  constructor(parts: Parts, socket: WebSocket) {
    this.#parts = parts;
    this.#socket = socket;
  }

  get subscribed(): boolean {
    return this.#subscription !== undefined;
  }

  get wantsProgress(): boolean {
    return this.#subscription?.pushes === true;
  }

  get hasProgress(): boolean {
    return this.wantsProgress && (this.#showsPushes || this.#parts.pushes.running.length > 0);
  }

  /** Nothing is sent until `release`, so that the client has its answer first. */
  subscribe({ after, repo, types, pushes = false }: ParamsOf<typeof subscribe>): ResultOf<typeof subscribe> {
    const { store, catalog } = this.#parts;
    const repoId = repo === undefined ? undefined : catalog.requireRepo(repo).id;
    const cursor = new EventCursor(store.events, { repoId, types }, after);
    this.#subscription = { cursor, pushes, released: false };
    return { cursor: store.events.lastId };
  }

  release(): void {
    if (this.#subscription) this.#subscription.released = true;
  }

  unsubscribe(): void {
    this.#subscription = undefined;
  }

  /** Sends some of the events that are due, and returns whether more can follow at once. */
  sendEvents(caller: Caller): boolean {
    if (!this.#subscription?.released || this.#socket.congested) return false;
    const { cursor } = this.#subscription;
    for (const entry of cursor.advance()) {
      const params = this.#parts.access.view(caller, entry);
      if (params) this.#send({ method: 'event', params });
      if (this.#socket.congested) return false;
    }
    return cursor.behind;
  }

  sendProgress(caller: Caller): void {
    if (!this.#subscription?.released || this.#socket.congested) return;
    const { repoId } = this.#subscription.cursor.filter;
    const pushes = visiblePushes(this.#parts, caller).filter(
      (push) => repoId === undefined || push.repoId === repoId,
    );
    if (pushes.length === 0 && !this.#showsPushes) return;
    this.#showsPushes = pushes.length > 0;
    this.#send({ method: 'pushes', params: PushProgress.parse({ time: Date.now(), pushes }) });
  }

  #send(notification: Notification): void {
    this.#socket.send(JSON.stringify({ jsonrpc: '2.0', ...notification }));
  }
}
