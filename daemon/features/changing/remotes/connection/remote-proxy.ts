import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer as createHttpServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { type AddressInfo, createServer, type Server, type Socket } from 'node:net';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { AppError } from '../../../../../schemas/errors.ts';
import { MiB } from '../../../../../schemas/units.ts';
import { isSameServer, networkFailure, type Outbound } from '../../../../base/outbound/outbound.ts';
import { basicAuthorization, type Credentials } from '../../../../base/outbound/urls.ts';
import { ByteReader } from '../../../../base/system/byte-reader.ts';
import { isSecret } from '../../../../base/system/secrets.ts';
import type { RemoteSource } from '../../../../vcs/contract/transfer.ts';

/** It never resolves, so a program that ignored its proxy would get nowhere. */
const STAND_IN = 'http://remote.invalid';
const TUNNELLED_PORTS: Record<string, number> = { git: 9418, svn: 3690 };
const MOST_REDIRECTS = 5;
/** A request up to this size can be sent again after a redirect. A larger one is never a program's first. */
const LARGEST_HELD = MiB;
const NOT_FORWARDED =
  /^(host|connection|keep-alive|te|trailer|transfer-encoding|upgrade|expect|(set-)?cookie|location|proxy-.*)$/;

export interface RemoteProxyParts {
  outbound: Outbound;
  idleMs: number;
  /** Sees the size of each piece that the remote sends, and throws to stop it. */
  meter: (bytes: number) => Promise<void>;
}

const isTunnelled = (url: URL): boolean => url.protocol.slice(0, -1) in TUNNELLED_PORTS;

const forwarded = (headers: IncomingMessage['headers']): IncomingMessage['headers'] =>
  Object.fromEntries(Object.entries(headers).filter(([name]) => !NOT_FORWARDED.test(name)));

/**
 * A loopback port that leads to one remote and nowhere else, for as long as a program talks to it.
 * For HTTP it is a proxy that signs in and follows redirects itself; for other protocols, a tunnel.
 */
export class RemoteProxy {
  /** What went wrong on the way to the remote, which says more than the program can. */
  failure: AppError | undefined;
  readonly #parts: RemoteProxyParts;
  readonly #url: URL;
  readonly #credentials: Credentials | undefined;
  readonly #proxyUser = { username: 'faliro', password: randomBytes(16).toString('hex') };
  readonly #server: Server;
  readonly #sockets = new Set<Socket>();
  /** Where the repository is, once a redirect has told us. */
  #movedTo: URL | undefined;
  #heardAt = 0;

  constructor(url: URL, credentials: Credentials | undefined, parts: RemoteProxyParts) {
    this.#parts = parts;
    this.#url = url;
    this.#credentials = credentials;
    this.#server = isTunnelled(url)
      ? createServer({ noDelay: true }, (socket) => void this.#tunnel(socket))
      : createHttpServer(
          { maxHeaderSize: MiB, keepAliveTimeout: 0, requestTimeout: 0 },
          (...pair) => void this.#proxy(...pair),
        );
    this.#server.on('connection', (socket) => {
      this.#sockets.add(socket.on('error', () => {}).on('close', () => this.#sockets.delete(socket)));
    });
  }

  async open(): Promise<RemoteSource> {
    await once(this.#server.listen(0, '127.0.0.1'), 'listening');
    const here = `127.0.0.1:${(this.#server.address() as AddressInfo).port}`;
    const scheme = this.#url.protocol.slice(0, -1);
    const path = this.#url.pathname;
    if (isTunnelled(this.#url))
      return { scheme, url: `${scheme}://${here}${path}`, credentials: this.#credentials };
    const { username, password } = this.#proxyUser;
    return { scheme, url: STAND_IN + path, proxy: `http://${username}:${password}@${here}` };
  }

  close(): void {
    this.#server.close();
    for (const socket of this.#sockets) socket.destroy();
  }

  async #tunnel(program: Socket): Promise<void> {
    const { outbound, idleMs } = this.#parts;
    const left = new AbortController();
    program.on('close', () => left.abort());
    try {
      const remote = await outbound.connect(
        this.#url,
        TUNNELLED_PORTS[this.#url.protocol.slice(0, -1)]!,
        left.signal,
      );
      remote
        .on('error', () => {})
        .setTimeout(idleMs, () => {
          // A program may keep one connection idle while it works on another.
          if (Date.now() - this.#heardAt >= idleMs) remote.destroy(new Error('it fell silent'));
          else remote.setTimeout(idleMs);
        });
      program.pipe(remote);
      await pipeline(this.#metered(remote, left.signal), program);
    } catch (error) {
      if (error instanceof AppError && !left.signal.aborted) this.failure = error;
      program.destroy();
    }
  }

  async *#metered(remote: AsyncIterable<Buffer>, left: AbortSignal): AsyncGenerator<Buffer> {
    try {
      for await (const chunk of remote) {
        this.#heardAt = Date.now();
        await this.#parts.meter(chunk.length);
        yield chunk;
      }
    } catch (error) {
      if (!left.aborted) this.failure = networkFailure(this.#url, error);
      throw error;
    }
  }

  async #proxy(request: IncomingMessage, response: ServerResponse): Promise<void> {
    if (!isSecret(request.headers['proxy-authorization'] ?? '', basicAuthorization(this.#proxyUser))) {
      request.resume();
      response.writeHead(407, { 'proxy-authenticate': 'Basic realm="Faliro"', 'content-length': 0 }).end();
      return;
    }
    const left = new AbortController();
    response.on('close', () => left.abort());
    try {
      const { statusCode, headers, body } = await this.#forward(request, left.signal);
      response.writeHead(statusCode, forwarded(headers));
      await pipeline(this.#metered(body, left.signal), response);
    } catch (error) {
      if (response.headersSent || left.signal.aborted) return void response.destroy();
      this.failure = networkFailure(this.#url, error);
      response.writeHead(502).end();
    }
  }

  async #forward(request: IncomingMessage, signal: AbortSignal): ReturnType<Outbound['request']> {
    const home = new URL(this.#url.href.replace(/^svn\+/, ''));
    const asked = new URL(request.url ?? '', STAND_IN);
    const base = home.pathname.replace(/\/$/, '');
    const rest = `${asked.pathname}/`.startsWith(`${base}/`) ? asked.pathname.slice(base.length) : undefined;
    const moved = rest === undefined ? undefined : this.#movedTo;
    const url = new URL(moved ?? home);
    url.pathname = moved ? moved.pathname.replace(/\/$/, '') + rest : asked.pathname;
    url.search = asked.search;
    const reply = await this.#parts.outbound.request(url, {
      method: request.method ?? 'GET',
      headers: forwarded(request.headers),
      body: await readBody(request),
      credentials: isSameServer(home, url) ? this.#credentials : undefined,
      redirects: MOST_REDIRECTS,
      idleMs: this.#parts.idleMs,
      signal,
    });
    // As the programs themselves do, take a redirect of the first request to hold for all later ones.
    if (reply.url.href !== url.href && rest !== undefined && reply.url.pathname.endsWith(rest))
      this.#movedTo ??= new URL(reply.url.origin + reply.url.pathname.slice(0, -rest.length || undefined));
    const problem = this.#problemWith(reply.statusCode);
    if (!problem) return reply;
    await reply.body.dump();
    throw new AppError('remote_failed', `${reply.url.host} ${problem}`, { field: 'url' });
  }

  #problemWith(status: number): string | undefined {
    if (status >= 300 && status < 400 && status !== 304) return 'redirects too often';
    if (status !== 401) return undefined;
    return this.#credentials
      ? 'refused the user name or password'
      : 'asks for a user name and password; put them in the URL';
  }
}

async function readBody(request: IncomingMessage): Promise<Buffer | Readable | undefined> {
  const body = new ByteReader(request);
  const start = await body.peek(LARGEST_HELD + 1);
  if (start.length > LARGEST_HELD) return Readable.from(body, { objectMode: false });
  return start.length === 0 ? undefined : start;
}
