import { TLSSocket } from 'node:tls';
import { Agent, buildConnector, request } from 'undici';
import { AppError } from '../../../../schemas/errors.ts';
import { MiB } from '../../../../schemas/units.ts';
import type { HttpReply, HttpRequest } from '../../../base/http/exchange.ts';
import { ByteReader } from '../../../base/system/byte-reader.ts';
import type { Log } from '../../../base/system/log.ts';
import { reasonOf } from '../../../base/system/outage.ts';
import { abortWith } from '../../../base/system/signals.ts';
import { inDoubt } from '../log/term.ts';
import type { ClusterNode } from '../node/node.ts';
import { peerRequest } from './calls.ts';
import {
  type Envelopes,
  FORWARD_PATH,
  type Port,
  REPLY_HEAD,
  type ReplyHead,
  SIGNATURE,
} from './envelope.ts';

/** How often a request may be passed on. The second time is for one that meets a hand-over. */
export const MOST_HOPS = 2;
const CONNECT_MS = 3000;
const WATCH_MS = 250;
const WARN_EVERY_MS = 60_000;

/** The leader has seen nothing of the request, which can be sent again. */
export class NotSent extends Error {}

interface Parts {
  log: Log;
  node: ClusterNode;
  envelopes: Envelopes;
}

/** Sends requests to other nodes, as their clients made them. */
export class Peers {
  readonly #parts: Parts;
  readonly #agent: Agent;
  #warnedAt = -Infinity;

  constructor(parts: Parts) {
    this.#parts = parts;
    // A resumed session would show no certificate.
    const connect = buildConnector({ timeout: CONNECT_MS, rejectUnauthorized: false, maxCachedSessions: 0 });
    this.#agent = new Agent({
      // The node at each end watches its own client.
      headersTimeout: 0,
      bodyTimeout: 0,
      connect: (options, done) =>
        connect(options, (error, socket) => {
          if (error) return done(error, null);
          if (!(socket instanceof TLSSocket) || socket.authorized || this.#isOfNode(socket))
            return done(null, socket);
          done(new Error(`its certificate is not trusted: ${String(socket.authorizationError)}`), null);
          socket.destroy();
        }),
    });
  }

  /** `length` is that of the request's body, if it is known. */
  async send(to: string, port: Port, hops: number, inner: HttpRequest, length?: number): Promise<HttpReply> {
    const { node, envelopes } = this.#parts;
    const { method, path, query, peerAddress, viaProxy, scheme, isHttp10 } = inner;
    const head = {
      method,
      path,
      query,
      peerAddress,
      viaProxy,
      scheme,
      isHttp10,
      headers: [...inner.headers],
    };
    const { prefix, signature } = envelopes.seal({ ...head, port, hops, to, time: node.watcher.last!.now });
    let isBegun = false;
    async function* body(): AsyncGenerator<Buffer> {
      isBegun = true;
      yield prefix;
      yield* inner.body;
    }
    const stop = this.#watch(to, inner.signal);
    try {
      const reply = await request(to + FORWARD_PATH, {
        method: 'POST',
        headers: {
          [SIGNATURE]: signature,
          ...(length !== undefined && { 'content-length': String(prefix.length + length) }),
        },
        // undici takes any asynchronous iterable, though its types do not say so.
        body: body() as never,
        dispatcher: this.#agent,
        signal: stop.signal,
      });
      return await unwrap(reply, method, () => stop.abort());
    } catch (error) {
      stop.abort();
      inner.signal.throwIfAborted();
      if (performance.now() - this.#warnedAt > WARN_EVERY_MS) {
        this.#warnedAt = performance.now();
        this.#parts.log.warn({ node: to, reason: reasonOf(error) }, 'cannot pass a request on to the leader');
      }
      if (!isBegun || ['GET', 'HEAD'].includes(method)) throw new NotSent(reasonOf(error));
      throw error instanceof AppError ? error : inDoubt();
    }
  }

  /** Any reply that has passed the other node's `Front` will do, so the path needs no route. */
  async ping(to: string): Promise<void> {
    const request = { ...peerRequest('ping', AbortSignal.timeout(2 * CONNECT_MS)), body: new ByteReader([]) };
    await this.send(to, 'peers', MOST_HOPS, request, 0);
  }

  close(): Promise<void> {
    return this.#agent.destroy();
  }

  /** A node that hangs closes no connection. Abort the result when the reply has ended. */
  #watch(to: string, signal: AbortSignal): AbortController {
    const { node } = this.#parts;
    const stop = new AbortController();
    const timer = setInterval(() => {
      const isAlive = node.heartbeat.nodes.some(({ address, isAlive }) => isAlive && address === to);
      if (!isAlive && node.watcher.last?.leader !== to) stop.abort(inDoubt());
    }, WATCH_MS);
    stop.signal.addEventListener('abort', () => clearInterval(timer));
    abortWith(stop, signal);
    return stop;
  }

  #isOfNode(socket: TLSSocket): boolean {
    const { fingerprint256 } = socket.getPeerCertificate();
    return this.#parts.node.heartbeat.nodes.some(({ fingerprint }) => fingerprint === fingerprint256);
  }
}

async function unwrap(
  { statusCode, headers, body }: Awaited<ReturnType<typeof request>>,
  method: string,
  onEnd: () => void,
): Promise<HttpReply> {
  body.on('error', () => {});
  const encoded = headers[REPLY_HEAD];
  if (typeof encoded !== 'string')
    throw new AppError(
      'unavailable',
      `the leader did not take the request from this node (status ${statusCode}); is its cluster_address right?`,
    );
  const head = JSON.parse(Buffer.from(encoded, 'base64url').toString()) as ReplyHead;
  async function* chunks(): AsyncGenerator<Buffer> {
    try {
      yield* body as AsyncIterable<Buffer>;
    } catch {
      throw inDoubt();
    } finally {
      onEnd();
    }
  }
  if (method === 'HEAD' || !(Number(headers['content-length']) <= MiB)) return { ...head, body: chunks() };
  const whole = Buffer.from(await body.arrayBuffer());
  onEnd();
  return { ...head, body: whole };
}
