import { setTimeout as sleep } from 'node:timers/promises';
import { type Dispatcher, EnvHttpProxyAgent, request } from 'undici';
import { AppError, systemErrorCode } from '../../../schemas/errors.ts';
import { basicAuthorization, type Credentials } from '../../base/outbound/urls.ts';
import type { Meter } from './meter.ts';

export interface RemoteRequest {
  method: string;
  headers: Record<string, string>;
  body?: Buffer | string | undefined;
}

export interface Answer {
  status: number;
  reason: string;
  headers: Dispatcher.ResponseData['headers'];
  body: Buffer;
}

/** The network, a proxy or the server failed in a way that is worth a retry. */
export class TransientError extends Error {}

/** What a proxy answers for a server that is away, or for a request that took too long. */
const TRANSIENT_STATUSES = new Set([408, 502, 503, 504, 520, 521, 522, 523, 524]);
const SILENCE_MS = 90_000;
const LONGEST_PAUSE_MS = 5000;

/** The repository on the server. */
export class Remote {
  url: string;
  /** The credentials from `askCredentials`, once the server has accepted them. */
  accepted: Credentials | undefined;
  readonly #dispatcher = new EnvHttpProxyAgent({ headersTimeout: SILENCE_MS, bodyTimeout: SILENCE_MS });
  readonly #askCredentials: () => Promise<Credentials | string>;
  readonly #patienceMs: number;
  readonly #meter: Meter;
  #credentials: Promise<Credentials | string> | undefined;
  #failingSince: number | undefined;

  /** `askCredentials` gives a string for an API key. */
  constructor(
    url: string,
    askCredentials: () => Promise<Credentials | string>,
    patienceMs: number,
    meter: Meter,
  ) {
    this.url = url;
    this.#askCredentials = askCredentials;
    this.#patienceMs = patienceMs;
    this.#meter = meter;
  }

  /** One try. `rest` follows the repository's URL. Throws `TransientError`. */
  async ask(rest: string, options: RemoteRequest): Promise<Answer> {
    const credentials = await this.#credentials;
    const answer = await this.#send(rest, options, credentials);
    if (answer.status === 401 && credentials === undefined) {
      this.#credentials ??= this.#askCredentials();
      return this.ask(rest, options);
    }
    if (answer.status === 401) throw new AppError('unauthenticated', `${this.url}: ${messageOf(answer)}`);
    if (typeof credentials === 'object' && answer.status < 300) this.accepted = credentials;
    return answer.status === 301 && this.#follow(rest, answer) ? this.ask(rest, options) : answer;
  }

  /** Repeats `step` after each transient error, until they have lasted longer than `--retry-for`. */
  async retry<Result>(step: () => Promise<Result>): Promise<Result> {
    for (;;) {
      try {
        return await step();
      } catch (error) {
        await this.pause(error);
      }
    }
  }

  /** Waits before the next try, or throws if there is to be none. */
  async pause(error: unknown): Promise<void> {
    if (!(error instanceof TransientError)) throw error;
    const downMs = Date.now() - (this.#failingSince ??= Date.now());
    if (downMs >= this.#patienceMs)
      throw new AppError('unavailable', `cannot reach ${this.url}: ${error.message}`);
    this.#meter.say(`${error.message}; trying again`);
    await sleep(Math.min(100 + downMs / 2, LONGEST_PAUSE_MS));
  }

  /**
   * Restarts the time limit for retries. Not every answer does: a proxy may pass all requests but the
   * upload's pieces.
   */
  madeProgress(): void {
    this.#failingSince = undefined;
  }

  async #send(
    rest: string,
    { method, headers, body }: RemoteRequest,
    credentials: Credentials | string | undefined,
  ): Promise<Answer> {
    const authorization =
      typeof credentials === 'string'
        ? `Bearer ${credentials}`
        : credentials && basicAuthorization(credentials);
    let answer: Answer;
    try {
      const reply = await request(this.url + rest, {
        method,
        headers: { ...headers, authorization },
        body,
        dispatcher: this.#dispatcher,
      });
      answer = {
        status: reply.statusCode,
        reason: reply.statusText,
        headers: reply.headers,
        body: Buffer.from(await reply.body.arrayBuffer()),
      };
    } catch (error) {
      const why = error instanceof Error ? error.message || systemErrorCode(error) : String(error);
      if (/CERT|_SSL_|_TLS_|SIGNATURE/.test(systemErrorCode(error) ?? ''))
        throw new AppError(
          'remote_failed',
          `${this.url}: ${why}; NODE_EXTRA_CA_CERTS names a file of further authorities`,
        );
      throw new TransientError(why);
    }
    if (TRANSIENT_STATUSES.has(answer.status)) throw new TransientError(messageOf(answer));
    return answer;
  }

  /** To a repository's new name, but never to another server: that would get the password. */
  #follow(rest: string, { headers }: Answer): boolean {
    const from = new URL(this.url + rest);
    const to = URL.parse(String(headers['location']), from.href);
    const [endpoint = ''] = rest.split('?');
    if (to?.origin !== from.origin || to.pathname === from.pathname || !to.pathname.endsWith(endpoint))
      return false;
    this.url = to.origin + to.pathname.slice(0, to.pathname.length - endpoint.length);
    this.#meter.say(`warning: the repository is now at ${this.url}`);
    return true;
  }
}

/** A proxy's error page is HTML; ours are a line of text. */
export function messageOf({ status, reason, headers, body }: Answer): string {
  const text = String(headers['content-type']).startsWith('text/plain') ? body.toString().trim() : '';
  return (text || `${status} ${reason}`).slice(0, 1000).replace(/\p{Cc}/gu, ' ');
}
