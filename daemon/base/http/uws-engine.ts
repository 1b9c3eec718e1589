import { createRequire } from 'node:module';
import type * as Uws from 'uwebsockets';
import { systemErrorCode } from '../../../schemas/errors.ts';
import type { Certificate } from './certificate.ts';
import { type Endpoint, type Engine, type EngineParts, MAX_HEADER_BYTES } from './engine.ts';
import {
  type Connection,
  type RequestCycle,
  hasBody,
  type ReplyHead,
  type RequestHead,
} from './request-cycle.ts';
import { socketBehavior, uwsUpgrader } from './uws-sockets.ts';

export type UwsAddon = typeof Uws;

/** Prefers the official package, which is not on npm. Throws if the addon does not suit this system. */
export function loadUws(): UwsAddon {
  // Read once, when the addon loads; its default is 4 KiB.
  process.env['UWS_HTTP_MAX_HEADERS_SIZE'] ??= String(MAX_HEADER_BYTES);
  const require = createRequire(import.meta.url);
  try {
    return require('uWebSockets.js') as UwsAddon;
  } catch (error) {
    if (systemErrorCode(error) !== 'MODULE_NOT_FOUND') throw error;
    return require('uwebsockets') as UwsAddon;
  }
}

/** uWebSockets.js drops a client that is silent or slow for 10 s; `pause(); resume()` restarts that timer. */
const TIMER_RESET_MS = 2000;

export function startUwsEngine(
  uws: UwsAddon,
  { host, port }: Endpoint,
  { startCycle, largestMessage, certificate }: EngineParts,
): Engine {
  const open = new Set<UwsConnection>();
  /** Returns nothing if the request has been answered already. */
  const begin = (
    response: Uws.HttpResponse,
    request: Uws.HttpRequest,
    socketContext?: Uws.us_socket_context_t,
  ): RequestCycle | undefined => {
    const head = headOf(request, response);
    const connection: UwsConnection & Connection = new UwsConnection(response, open, head.method === 'HEAD');
    if (socketContext) {
      connection.upgrade = uwsUpgrader(response, request, socketContext, () => open.delete(connection));
    }
    const cycle = startCycle(connection, head);
    if (!open.has(connection)) return undefined;
    response.onAborted(() => {
      open.delete(connection);
      cycle.gone();
    });
    response.onWritable(() => {
      if (connection.flush()) cycle.drained();
      return true;
    });
    return cycle;
  };

  const makeApp = (tls: Certificate | undefined): Uws.TemplatedApp => {
    const app = tls ? uws.SSLApp({ cert_file_name: tls.certFile, key_file_name: tls.keyFile }) : uws.App();
    app.ws('/*', {
      ...socketBehavior(largestMessage),
      upgrade: (response, request, context) => begin(response, request, context)?.bodyEnded(),
    });
    app.any('/*', (response, request) => {
      const cycle = begin(response, request);
      if (!cycle) return;
      response.onData((data, isLast) => {
        if (data.byteLength > 0) cycle.received(new Uint8Array(data));
        if (isLast) cycle.bodyEnded();
      });
    });
    return app;
  };

  // An app's certificate is fixed, so a renewal adds an app. The earlier ones keep their connections.
  const apps: Uws.TemplatedApp[] = [];
  let socket: Uws.us_listen_socket | false = false;
  function serve(tls: Certificate | undefined, wanted: number): number {
    const app = makeApp(tls);
    if (socket) uws.us_listen_socket_close(socket);
    socket = listen(app, { host, port: wanted });
    if (!socket) {
      app.close();
      throw new Error('the port is in use or needs privileges, or the address is not one of this machine');
    }
    apps.push(app);
    return uws.us_socket_local_port(socket);
  }

  const bound = serve(certificate, port);
  // Only a port that was asked for by number can be opened again while it has connections.
  if (certificate && port === 0) serve(certificate, bound);
  const timer = setInterval(() => open.forEach((connection) => connection.resetTimer()), TIMER_RESET_MS);
  return {
    port: bound,
    renew: (renewed) => void serve(renewed, bound),
    close() {
      clearInterval(timer);
      for (const app of apps) app.close();
    },
  };
}

/** Without it, a second daemon would silently share the port. */
const EXCLUSIVE_PORT = 1;

function listen(app: Uws.TemplatedApp, { host, port }: Endpoint): Uws.us_listen_socket | false {
  let socket: Uws.us_listen_socket | false = false;
  // The types lack this form. The addon calls back before it returns.
  const open = app.listen.bind(app) as (...args: unknown[]) => unknown;
  open(host, port, EXCLUSIVE_PORT, (opened: typeof socket) => (socket = opened));
  return socket;
}

function headOf(request: Uws.HttpRequest, response: Uws.HttpResponse): RequestHead {
  const headerLines: RequestHead['headerLines'] = [];
  request.forEach((name, value) => headerLines.push([name, value]));
  return {
    method: request.getCaseSensitiveMethod(),
    path: request.getUrl(),
    query: request.getQuery() ?? '',
    peerAddress: Buffer.from(response.getRemoteAddressAsText()).toString(),
    headerLines,
  };
}

/** A response may be touched only while it is in `open`. */
class UwsConnection implements Connection {
  readonly #response: Uws.HttpResponse;
  readonly #open: Set<UwsConnection>;
  readonly #isHead: boolean;
  #paused = false;
  #length: number | undefined;
  /** Of a body with a length: what the socket refused, which the addon does not keep. */
  #unsent: Uint8Array | undefined;

  constructor(response: Uws.HttpResponse, open: Set<UwsConnection>, isHead: boolean) {
    this.#response = response;
    this.#open = open;
    this.#isHead = isHead;
    open.add(this);
  }

  resetTimer(): void {
    if (this.#paused || !this.#open.has(this)) return;
    this.#response.pause();
    this.#response.resume();
  }

  pause(): void {
    this.#paused = true;
    if (this.#open.has(this)) this.#response.pause();
  }

  resume(): void {
    this.#paused = false;
    // `resume` restores what the last `pause` saw, and a refused write may have changed that since.
    this.resetTimer();
  }

  /**
   * Delays the reply by one turn: the addon drops a connection on which a request arrives while another is
   * unanswered.
   */
  distrust(): Promise<void> {
    return new Promise((resolve) => setImmediate(resolve));
  }

  send(head: ReplyHead, body: string | Uint8Array, thenClose: boolean): void {
    this.#open.delete(this);
    this.#response.cork(() => {
      this.#writeHead(head);
      if (hasBody(head) && !this.#isHead) return void this.#response.end(body, thenClose);
      const length = Buffer.byteLength(body);
      if (thenClose) return void this.#response.endWithoutBody(length, true);
      // Given any argument, even `undefined`, `endWithoutBody` leaves the connection unfit for another request.
      if (hasBody(head)) this.#response.writeHeader('content-length', String(length));
      this.#response.endWithoutBody();
    });
  }

  begin(head: ReplyHead, length?: number): void {
    if (!this.#isHead) this.#length = length;
    else if (length !== undefined) head.headers.push(['content-length', String(length)]);
    this.#response.cork(() => this.#writeHead(head));
  }

  write(chunk: Uint8Array): boolean {
    if (this.#length !== undefined) {
      this.#unsent = chunk;
      return this.flush();
    }
    let flowing = true;
    if (!this.#isHead) this.#response.cork(() => void (flowing = this.#response.write(chunk)));
    return flowing;
  }

  /** Returns whether nothing is left unsent. The addon ends the reply by itself at its last byte. */
  flush(): boolean {
    const chunk = this.#unsent;
    if (!chunk) return true;
    const response = this.#response;
    response.cork(() => {
      const before = response.getWriteOffset();
      const [isSent, isDone] = response.tryEnd(chunk, this.#length!);
      if (isDone) this.#open.delete(this);
      this.#unsent = isSent || isDone ? undefined : chunk.subarray(response.getWriteOffset() - before);
    });
    return this.#unsent === undefined;
  }

  end(): void {
    if (!this.#open.delete(this)) return;
    this.#response.cork(() => (this.#isHead ? this.#response.endWithoutBody() : this.#response.end()));
  }

  cut(): void {
    if (this.#open.delete(this)) this.#response.close();
  }

  #writeHead({ status, reason, headers }: ReplyHead): void {
    this.#response.writeStatus(`${status} ${reason}`);
    for (const [name, value] of headers) this.#response.writeHeader(name, value);
  }
}
