import { AppError, errorKinds } from '../../../schemas/errors.ts';
import { closeCodes } from '../../../schemas/methods/notification-messages.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import { InFlight } from '../system/in-flight.ts';
import { explainError, type Log } from '../system/log.ts';
import { followRenewals, readCertificate } from './certificate.ts';
import type { Engine, EngineParts, StartCycle } from './engine.ts';
import { type HttpHandler, type HttpReply, type HttpRequest, textReply } from './exchange.ts';
import { clientFinder } from './forwarding.ts';
import { startNodeEngine } from './node-engine.ts';
import { RequestCycle } from './request-cycle.ts';
import { listeningUrl } from './site-url.ts';
import { Traffic } from './traffic.ts';
import { loadUws, startUwsEngine, type UwsAddon } from './uws-engine.ts';
import type { AcceptSocket, WebSocket } from './web-socket.ts';

/** Answers with `undefined` if the request is not its own. Each route checks its own permission. */
export interface Route {
  (request: HttpRequest): Promise<HttpReply | undefined>;
  /** It is asked about methods other than GET, HEAD and POST too. */
  takesAnyMethod?: boolean | undefined;
}

const STRICT_TRANSPORT = { 'strict-transport-security': 'max-age=8640000; includeSubDomains' };

/** Asks the routes in order. It never rejects. */
export function handlerOf(routes: Route[], log: Log): HttpHandler {
  return async (request) => {
    const isUsual = ['GET', 'HEAD', 'POST'].includes(request.method);
    try {
      for (const route of routes) {
        const reply = (isUsual || route.takesAnyMethod) && (await route(request));
        if (reply) return reply;
      }
    } catch (error) {
      const { code, message } = explainError(error, log);
      return textReply(errorKinds[code].http, message);
    }
    return isUsual
      ? textReply(404, 'nothing is at this address')
      : textReply(405, 'only GET, HEAD and POST are accepted here', { allow: 'GET, HEAD, POST' });
  };
}

/** Routes on a port or a local socket, through either engine. */
export class HttpServer {
  readonly #handler: HttpHandler;
  readonly #settings: Settings;
  readonly #log: Log;
  readonly #traffic: Traffic;
  readonly #running = new InFlight<RequestCycle>();
  readonly #sockets = new Set<WebSocket>();
  readonly #findClient: ReturnType<typeof clientFinder>;
  #engine: Engine | undefined;
  #stopRenewals: (() => void) | undefined;

  constructor(routes: Route[], settings: Settings, log: Log, traffic = new Traffic()) {
    this.#traffic = traffic;
    this.#handler = handlerOf(routes, log);
    this.#settings = settings;
    this.#log = log;
    this.#findClient = clientFinder(settings);
  }

  async listen(): Promise<{ url: string; engine: Settings['http_engine'] }> {
    const { host, port } = this.#settings;
    const uws = this.#settings.http_engine === 'uws' ? this.#tryUws() : undefined;
    const certificate = await readCertificate(this.#settings);
    const parts = { ...this.#engineParts, certificate };
    try {
      this.#engine = uws
        ? startUwsEngine(uws, { host, port }, parts)
        : await startNodeEngine({ host, port }, parts);
    } catch (error) {
      const why = error instanceof Error ? error.message : String(error);
      throw new AppError(
        'unavailable',
        `cannot listen on ${host} port ${port}: ${why}. Try --port or --host.`,
      );
    }
    const engine = this.#engine;
    this.#stopRenewals =
      certificate && followRenewals(this.#settings, certificate, this.#log, (next) => engine.renew(next));
    return { url: listeningUrl(this.#settings, this.#engine.port), engine: uws ? 'uws' : 'node' };
  }

  async listenLocally(path: string): Promise<void> {
    this.#engine = await startNodeEngine({ path }, this.#engineParts);
  }

  /** Resolves with whether the running requests finished in time. */
  drain(timeoutMs: number): Promise<boolean> {
    return this.#running.emptied(timeoutMs);
  }

  async close(): Promise<void> {
    for (const cycle of this.#running) cycle.cut('the server is stopping');
    for (const socket of this.#sockets) socket.close(closeCodes.goingAway, 'the server is stopping');
    this.#stopRenewals?.();
    this.#engine?.close();
    await this.#running.emptied(10_000);
  }

  get #engineParts(): EngineParts {
    return { startCycle: this.#startCycle, largestMessage: this.#settings.max_rpc_size };
  }

  #tryUws(): UwsAddon | undefined {
    try {
      return loadUws();
    } catch (error) {
      this.#log.warn({ error }, 'uWebSockets.js does not load on this system; using the node engine');
      return undefined;
    }
  }

  readonly #startCycle: StartCycle = (connection, head) => {
    const cycle = new RequestCycle(connection, this.#settings.idle_timeout);
    this.#running.add(cycle);
    this.#traffic.requests++;
    cycle
      .run(head, (request) =>
        this.#answer(Object.assign(request, this.#findClient(head.peerAddress, request.headers))),
      )
      .catch((error: unknown) => explainError(error, this.#log))
      .finally(() => {
        this.#traffic.requests--;
        this.#running.delete(cycle);
      });
    return cycle;
  };

  readonly #answer: HttpHandler = async (request) => {
    const began = performance.now();
    const reply = await this.#handler(request);
    // The query is left out because it may hold an API key.
    const { method, path, peerAddress } = request;
    this.#log.debug({ method, path, address: peerAddress, status: reply.status }, 'request');
    const status = reply.accept && request.headers.has('sec-websocket-key') ? 101 : reply.status;
    this.#traffic.emit('answered', request, status, (performance.now() - began) / 1000);
    const isStrict = this.#settings.use_htsts && request.scheme === 'https';
    if (!isStrict && !reply.accept) return reply;
    return {
      ...reply,
      ...(isStrict && { headers: { ...reply.headers, ...STRICT_TRANSPORT } }),
      ...(reply.accept && { accept: this.#tracked(reply.accept) }),
    };
  };

  #tracked(accept: AcceptSocket): AcceptSocket {
    return (socket) => {
      const listener = accept(socket);
      this.#traffic.sockets = this.#sockets.add(socket).size;
      return {
        message: (bytes) => listener.message(bytes),
        drained: () => listener.drained(),
        closed: () => {
          this.#sockets.delete(socket);
          this.#traffic.sockets = this.#sockets.size;
          listener.closed();
        },
      };
    };
  }
}
