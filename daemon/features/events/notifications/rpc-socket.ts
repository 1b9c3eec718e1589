import { AppError } from '../../../../schemas/errors.ts';
import { closeCodes } from '../../../../schemas/methods/notification-messages.ts';
import { subscribe, unsubscribe } from '../../../../schemas/methods/notifications.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { SocketListener, WebSocket } from '../../../base/http/web-socket.ts';
import { answerRpc, type Dispatch, refusalReply } from '../../../base/rpc/json-rpc.ts';
import type { MethodTable } from '../../../base/rpc/method-table.ts';
import { dispatchFor } from '../../../base/rpc/rpc-route.ts';
import type { Store } from '../../../base/store/store.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import { parseJson } from '../../../base/system/parse-json.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Authenticator } from '../../../model/sign-in/authenticator.ts';
import type { RunningPushes } from '../../changing/pushes/methods.ts';
import { bind } from '../../feature.ts';
import { Feed } from './feed.ts';

const MOST_WAITING_MESSAGES = 1000;
const LAPSED = 'the credentials no longer hold';

export interface SocketParts {
  settings: Settings;
  log: Log;
  store: Store;
  authenticator: Authenticator;
  access: Access;
  catalog: Catalog;
  pushes: RunningPushes;
}

/** Decides where a call runs, and `run` does it here. */
export type PlaceCall = (method: string, params: unknown, run: () => Promise<unknown>) => Promise<unknown>;

/** One client of `/_admin/ws`. Its requests run one after another, each as the caller is by then. */
export class RpcSocket implements SocketListener {
  readonly #parts: SocketParts;
  readonly #socket: WebSocket;
  readonly #firstCaller: Caller;
  readonly #onClosed: () => void;
  readonly #feed: Feed;
  readonly #dispatch: Dispatch;
  readonly #waiting: Buffer[] = [];
  #waitingBytes = 0;
  #answering = false;
  #open = true;
  #woken = false;
  #onDrained: (() => void) | undefined;

  constructor(
    parts: SocketParts,
    table: MethodTable<Caller>,
    socket: WebSocket,
    caller: Caller,
    onClosed: () => void,
    place: PlaceCall = (_method, _params, run) => run(),
  ) {
    this.#parts = parts;
    this.#socket = socket;
    this.#firstCaller = caller;
    this.#onClosed = onClosed;
    this.#feed = new Feed(parts, socket);
    const currentCaller = (): Caller => {
      const current = this.#caller();
      if (!current) throw new AppError('unauthenticated', LAPSED);
      return current;
    };
    const dispatch = dispatchFor(table, currentCaller, [
      bind(subscribe, (params) => this.#feed.subscribe(params)),
      bind(unsubscribe, () => {
        this.#feed.unsubscribe();
        return {};
      }),
    ]);
    this.#dispatch = (method) => {
      const run = dispatch(method);
      return run && ((params) => place(method, params, () => run(params)));
    };
  }

  get wantsProgress(): boolean {
    return this.#feed.wantsProgress;
  }

  /** The client then connects again, and a load balancer gives it another node. */
  dismiss(): void {
    this.#socket.close(closeCodes.goingAway, 'this node is not current');
  }

  message(bytes: Buffer): void {
    this.#waiting.push(bytes);
    this.#waitingBytes += bytes.length;
    if (
      this.#waiting.length > MOST_WAITING_MESSAGES ||
      this.#waitingBytes > this.#parts.settings.max_rpc_size
    )
      this.#socket.close(closeCodes.overloaded, 'too many requests wait for their answers');
    else if (!this.#answering) this.#answerWaiting().catch((error: unknown) => this.#fail(error));
  }

  drained(): void {
    this.#onDrained?.();
    this.wake();
  }

  closed(): void {
    this.#open = false;
    this.#waiting.length = 0;
    this.#onDrained?.();
    this.#onClosed();
  }

  /** Soon checks the credentials again, and sends the events that are due. */
  wake(): void {
    if (this.#woken) return;
    this.#woken = true;
    setImmediate(() => {
      this.#woken = false;
      this.#asCaller((caller) => {
        if (this.#feed.sendEvents(caller)) this.wake();
      });
    });
  }

  sendProgress(): void {
    if (this.#feed.hasProgress) this.#asCaller((caller) => this.#feed.sendProgress(caller));
  }

  async #answerWaiting(): Promise<void> {
    this.#answering = true;
    for (let bytes = this.#waiting.shift(); bytes; bytes = this.#waiting.shift()) {
      this.#waitingBytes -= bytes.length;
      const reply = await this.#answer(bytes);
      while (this.#open && this.#socket.congested)
        await new Promise<void>((resolve) => (this.#onDrained = resolve));
      if (reply !== undefined) this.#socket.send(reply);
      this.#feed.release();
      this.wake();
      await new Promise(setImmediate);
    }
    this.#answering = false;
  }

  async #answer(bytes: Buffer): Promise<string | undefined> {
    const { settings, log } = this.#parts;
    try {
      const chunks = await answerRpc(parseJson(bytes, settings.max_rpc_depth), this.#dispatch, settings, log);
      return chunks && Buffer.concat(chunks).toString();
    } catch (error) {
      return refusalReply(error instanceof SyntaxError ? error : explainError(error, log));
    }
  }

  /** The caller as they are now. Closes the socket if they would not be let in again. */
  #caller(): Caller | undefined {
    if (!this.#open) return undefined;
    const { authenticator, access } = this.#parts;
    const caller = authenticator.refresh(this.#firstCaller);
    if (caller && (!this.#feed.subscribed || access.admits(caller))) return caller;
    this.#socket.close(closeCodes.policy, LAPSED);
    return undefined;
  }

  #asCaller(work: (caller: Caller) => void): void {
    try {
      const caller = this.#caller();
      if (caller) work(caller);
    } catch (error) {
      this.#fail(error);
    }
  }

  #fail(error: unknown): void {
    explainError(error, this.#parts.log);
    this.#socket.close(closeCodes.internalError, 'internal error');
  }
}
