import { lookup } from 'node:dns';
import { once } from 'node:events';
import { connect, isIP, type LookupFunction, type Socket } from 'node:net';
import { Readable } from 'node:stream';
import type { Agent, Dispatcher } from 'undici';
import { AppError, systemErrorCode } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import { ByteReader } from '../system/byte-reader.ts';
import { objectionTo, type OutboundRules } from './policy.ts';
import { basicAuthorization, type Credentials, hostOf } from './urls.ts';

export interface OutboundRequest {
  method: string;
  headers: Record<string, string | string[] | undefined>;
  /** A stream cannot be sent again, so it follows no redirect. */
  body?: Buffer | Readable | undefined;
  /** Sent only to the server that the first URL names. */
  credentials?: Credentials | undefined;
  /** The header's value, in place of `credentials`. One in `headers` is never sent. */
  authorization?: string | undefined;
  /** How many to follow, each with the same method and body. With none left, a redirect is the reply. */
  redirects: number;
  /** The longest that the other server may stay silent. */
  idleMs: number;
  signal: AbortSignal;
}

export interface OutboundReply extends Pick<Dispatcher.ResponseData, 'statusCode' | 'headers' | 'body'> {
  /** After redirects. */
  url: URL;
}

const REDIRECTS = new Set([301, 302, 307, 308]);
const NETWORK_FAILURES: Record<string, string> = {
  ECONNREFUSED: 'it refused the connection',
  ENOTFOUND: 'there is no such host',
  EAI_AGAIN: 'its name could not be looked up',
  ECONNRESET: 'it broke the connection',
  UND_ERR_SOCKET: 'it broke the connection',
  UND_ERR_CONNECT_TIMEOUT: 'it did not accept the connection in time',
  UND_ERR_HEADERS_TIMEOUT: 'it did not answer in time',
  UND_ERR_BODY_TIMEOUT: 'it fell silent',
};

/** Whether a TLS server's certificate was refused for want of an authority that vouches for it. */
export const isUnknownIssuer = (error: unknown): boolean =>
  /SELF_SIGNED|^UNABLE_TO_/.test(systemErrorCode(error) ?? '');

export function networkFailure(url: URL, error: unknown): AppError {
  if (error instanceof AppError) return error;
  const why = NETWORK_FAILURES[systemErrorCode(error) ?? ''] ?? (error instanceof Error ? error.message : '');
  const advice = isUnknownIssuer(error)
    ? '; an administrator can name its authority in NODE_EXTRA_CA_CERTS'
    : '';
  return new AppError('remote_failed', `cannot talk to ${url.host}: ${why.trim()}${advice}`);
}

/** A reply's JSON. Undefined if it is none, or has more than `most` bytes. */
export async function readReply({ body, url }: OutboundReply, most: number): Promise<unknown> {
  const bytes = await new ByteReader(body).take(most + 1).catch((error: unknown) => {
    throw networkFailure(url, error);
  });
  body.on('error', () => {}).destroy();
  try {
    return bytes.length > most ? undefined : JSON.parse(bytes.toString());
  } catch {
    return undefined;
  }
}

/** The same server, also when it sends us from HTTP to HTTPS. */
export function isSameServer(first: URL, next: URL): boolean {
  return first.origin === next.origin || (first.host === next.host && next.protocol === 'https:');
}

/** Makes every outgoing connection. The policy checks the addresses that the socket gets, which defeats DNS rebinding. */
export class Outbound {
  readonly #rules: OutboundRules;
  readonly #connectMs: number;
  #agent: Agent | undefined;

  constructor(settings: OutboundRules & Pick<Settings, 'outbound_connect_timeout'>) {
    this.#rules = settings;
    this.#connectMs = settings.outbound_connect_timeout;
  }

  /** Throws for what the URL alone rules out. A name is judged again once it is resolved. */
  check(url: URL): void {
    const host = hostOf(url);
    const refusal = this.#refusal(host, isIP(host) ? host : undefined);
    if (refusal) throw refusal;
  }

  /** The caller reads or dumps the reply's body. */
  async request(first: URL, options: OutboundRequest): Promise<OutboundReply> {
    const { method, body, credentials, idleMs, signal } = options;
    const secret = credentials ? basicAuthorization(credentials) : options.authorization;
    // Loaded late, as many servers never call out.
    const { Agent, request } = await import('undici');
    this.#agent ??= new Agent({ connect: { lookup: this.#lookUp, timeout: this.#connectMs } });
    for (let url = first, left = body instanceof Readable ? 0 : options.redirects; ; left--) {
      this.check(url);
      const authorization = isSameServer(first, url) ? secret : undefined;
      const reply = await request(url, {
        dispatcher: this.#agent,
        method,
        headers: { ...options.headers, authorization },
        body,
        signal,
        headersTimeout: idleMs,
        bodyTimeout: idleMs,
      }).catch((error: unknown) => {
        throw networkFailure(url, error);
      });
      const { location } = reply.headers;
      if (left === 0 || !REDIRECTS.has(reply.statusCode) || typeof location !== 'string')
        return { ...reply, url };
      await reply.body.dump();
      url = followRedirect(url, location);
    }
  }

  /** For protocols other than HTTP. */
  async connect(url: URL, usualPort: number, signal: AbortSignal): Promise<Socket> {
    this.check(url);
    const port = Number(url.port || usualPort);
    const socket = connect({ host: hostOf(url), port, lookup: this.#lookUp, signal, noDelay: true });
    const timer = setTimeout(
      () => socket.destroy(new Error(NETWORK_FAILURES['UND_ERR_CONNECT_TIMEOUT'])),
      this.#connectMs,
    );
    try {
      await once(socket, 'connect');
      return socket;
    } catch (error) {
      throw networkFailure(url, error);
    } finally {
      clearTimeout(timer);
    }
  }

  async close(): Promise<void> {
    const agent = this.#agent;
    this.#agent = undefined;
    await agent?.destroy();
  }

  #refusal(host: string, address: string | undefined): AppError | undefined {
    const objection = objectionTo(this.#rules, host, address);
    if (!objection) return undefined;
    const { why, setting } = objection;
    const message = `this server does not connect to ${host}, which is ${why} (server setting ${setting})`;
    return new AppError('forbidden', message, { field: 'url', setting });
  }

  /** Node skips this for a literal address, which `check` has judged. */
  readonly #lookUp: LookupFunction = (host, options, answer) => {
    lookup(host, { ...options, all: true }, (error, found) => {
      if (error) return answer(error, []);
      const permitted = found.filter(({ address }) => !this.#refusal(host, address));
      if (!permitted[0]) return answer(this.#refusal(host, found[0]!.address)!, []);
      return options.all ? answer(null, permitted) : answer(null, permitted[0].address, permitted[0].family);
    });
  };
}

function followRedirect(from: URL, location: string): URL {
  const to = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
  if (to && (to.protocol === 'https:' || to.protocol === from.protocol))
    return Object.assign(to, { username: '', password: '' });
  throw new AppError('remote_failed', `${from.host} redirects to an address that is not safe to follow`);
}
