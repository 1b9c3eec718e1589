import { setTimeout as sleep } from 'node:timers/promises';
import { type Dispatcher, EnvHttpProxyAgent, request } from 'undici';
import { AppError, systemErrorCode } from '../../../schemas/errors.ts';
import { basicAuthorization, type Credentials } from '../../base/outbound/urls.ts';
import type { Meter } from './meter.ts';

export interface Asking {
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

/** The line, a proxy or the server failed in a way that may pass. */
export class LineDown extends Error {}

/** What a proxy answers for a server that is away, or for a request that took too long. */
const PASSING = new Set([408, 502, 503, 504, 520, 521, 522, 523, 524]);
const SILENCE_MS = 90_000;
const LONGEST_PAUSE_MS = 5000;

/** The repository on the server. */
export class Remote {
  url: string;
  /** Those that were asked for, once the server has taken them. */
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

  /** One try. `rest` follows the repository's URL. Throws `LineDown`. */
  async ask(rest: string, asking: Asking): Promise<Answer> {
    const credentials = await this.#credentials;
    const answer = await this.#send(rest, asking, credentials);
    if (answer.status === 401 && credentials === undefined) {
      this.#credentials ??= this.#askCredentials();
      return this.ask(rest, asking);
    }
    if (answer.status === 401) throw new AppError('unauthenticated', `${this.url}: ${wordsOf(answer)}`);
    if (typeof credentials === 'object' && answer.status < 300) this.accepted = credentials;
    return answer.status === 301 && this.#follow(rest, answer) ? this.ask(rest, asking) : answer;
  }

  /** Repeats `step` until the line has been down for too long. */
  async persist<Result>(step: () => Promise<Result>): Promise<Result> {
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
    if (!(error instanceof LineDown)) throw error;
    const downMs = Date.now() - (this.#failingSince ??= Date.now());
    if (downMs >= this.#patienceMs)
      throw new AppError('unavailable', `cannot reach ${this.url}: ${error.message}`);
    this.#meter.say(`${error.message}; trying again`);
    await sleep(Math.min(100 + downMs / 2, LONGEST_PAUSE_MS));
  }

  /** Renews the patience. A mere answer does not: a proxy may let through all but the pieces. */
  madeProgress(): void {
    this.#failingSince = undefined;
  }

  async #send(
    rest: string,
    { method, headers, body }: Asking,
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
      throw new LineDown(why);
    }
    if (PASSING.has(answer.status)) throw new LineDown(wordsOf(answer));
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
export function wordsOf({ status, reason, headers, body }: Answer): string {
  const text = String(headers['content-type']).startsWith('text/plain') ? body.toString().trim() : '';
  return (text || `${status} ${reason}`).slice(0, 1000).replace(/\p{Cc}/gu, ' ');
}
