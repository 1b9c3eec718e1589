import { AppError } from '../../schemas/errors.ts';
import { subscribe, unsubscribe } from '../../schemas/methods/notifications.ts';
import { closeCodes } from '../../schemas/notifications.ts';
import type { Caller } from '../accounts/authenticator.ts';
import type { Core } from '../core.ts';
import type { SocketListener, WebSocket } from '../http/web-socket.ts';
import { answerRpc, type Dispatch, refusalReply } from '../rpc/json-rpc.ts';
import { bind, type MethodTable } from '../rpc/method-table.ts';
import { parseJson } from '../rpc/parse-json.ts';
import { dispatchFor } from '../rpc/rpc-route.ts';
import { explainError } from '../system/log.ts';
import { Feed } from './feed.ts';

const MOST_WAITING_MESSAGES = 1000;
const LAPSED = 'the credentials no longer hold';

/** One client of `/_admin/ws`. Its requests run one after another, each as the caller is by then. */
export class RpcSocket implements SocketListener {
  readonly #core: Core;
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

  constructor(core: Core, table: MethodTable, socket: WebSocket, caller: Caller, onClosed: () => void) {
    this.#core = core;
    this.#socket = socket;
    this.#firstCaller = caller;
    this.#onClosed = onClosed;
    this.#feed = new Feed(core, socket);
    const currentCaller = (): Caller => {
      const current = this.#caller();
      if (!current) throw new AppError('unauthenticated', LAPSED);
      return current;
    };
    this.#dispatch = dispatchFor(table, currentCaller, [
      bind(subscribe, (params) => this.#feed.subscribe(params)),
      bind(unsubscribe, () => {
        this.#feed.unsubscribe();
        return {};
      }),
    ]);
  }

  message(bytes: Buffer): void {
    this.#waiting.push(bytes);
    this.#waitingBytes += bytes.length;
    if (this.#waiting.length > MOST_WAITING_MESSAGES || this.#waitingBytes > this.#core.settings.max_rpc_size)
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
    const { settings, log } = this.#core;
    try {
      return await answerRpc(parseJson(bytes, settings.max_rpc_depth), this.#dispatch, settings, log);
    } catch (error) {
      return refusalReply(error instanceof SyntaxError ? error : explainError(error, log));
    }
  }

  /** The caller as they are now. Closes the socket if they would not be let in again. */
  #caller(): Caller | undefined {
    if (!this.#open) return undefined;
    const { authenticator, access } = this.#core;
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
    explainError(error, this.#core.log);
    this.#socket.close(closeCodes.internalError, 'internal error');
  }
}
