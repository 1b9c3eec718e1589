import { PassThrough } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { Agent, type Dispatcher, request } from 'undici';
import { WebSocket } from 'ws';
import { AppError } from '../../../../schemas/errors.ts';
import { KiB } from '../../../../schemas/units.ts';
import { type Echo, PROBES, TICKET_HEADER } from './probes.ts';

const TIMEOUT_MS = 30_000;
/** More than a proxy reads ahead before it passes a body on. */
export const OPENING = 256 * KiB;
const LONGEST_ANSWER = 64 * KiB;
/**
 * The wait is counted in round trips, not in time, so that a slow server or network is not taken for a
 * buffering proxy.
 */
const ROUND_TRIPS = 30;
const PAUSE_MS = 100;

export interface Answer {
  status: number;
  headers: Dispatcher.ResponseData['headers'];
  text: string;
  /** How long it took. */
  ms: number;
}

/**
 * `flows`: the first bytes arrived before the rest was sent. `held`: they did not. A number: the status
 * that ended it.
 */
export type Flow = 'flows' | 'held' | number;

const basic = (login: string): Record<string, string> => ({
  authorization: `Basic ${Buffer.from(login).toString('base64')}`,
});

/** Sends the requests of `faliro doctor --url`. It follows no redirect. */
export class Prober {
  readonly base: string;
  ticket = '';
  readonly #dispatcher = new Agent({ headersTimeout: TIMEOUT_MS, bodyTimeout: TIMEOUT_MS });

  readonly #login: Record<string, string>;

  /** `login` is `name:password`, for a proxy that signs users in. */
  constructor(base: string, login?: string) {
    this.base = base;
    this.#login = login ? basic(login) : {};
  }

  async get(path: string, more: Record<string, string> = {}): Promise<Answer> {
    const began = performance.now();
    const headers = { ...more, ...this.#login };
    const response = await request(this.base + path, { headers, dispatcher: this.#dispatcher });
    let text = '';
    for await (const chunk of response.body) if ((text += String(chunk)).length > LONGEST_ANSWER) break;
    return { status: response.statusCode, headers: response.headers, text, ms: performance.now() - began };
  }

  /** It always names a user, since nginx adds its headers about the user only then. */
  askEcho(): Promise<Answer> {
    return this.get(`${PROBES}echo`, { [TICKET_HEADER]: this.ticket, ...basic('doctor:') });
  }

  readEcho({ status, text }: Answer): Echo {
    if (status === 200) return JSON.parse(text) as Echo;
    const isOurs = text.includes('doctor.openProbes');
    const why = isOurs
      ? 'it leads to another Faliro, or drops the header X-Doctor-Ticket'
      : `status ${status}`;
    throw new AppError('remote_failed', `${this.base}${PROBES} was refused: ${why}`);
  }

  /** Opens an upload that claims `length` bytes, or a chunked one, and sends only its beginning. */
  upload(length: number | undefined): Promise<Flow> {
    const name = String(length ?? 'chunked');
    const body = new PassThrough().on('error', () => {});
    body.write(Buffer.alloc(OPENING));
    const headers: Record<string, string> = length === undefined ? {} : { 'content-length': name };
    return this.#watch(
      (echo) => echo.arrived.includes(name),
      async (send) => (await send(`upload?${name}`, { method: 'POST', headers, body })).statusCode,
    );
  }

  download(): Promise<Flow> {
    return this.#watch(
      () => false,
      async (send) => {
        const headers = { 'accept-encoding': 'gzip' };
        const { statusCode, body } = await send('stream', { method: 'GET', headers });
        if (statusCode !== 200) return statusCode;
        let bytes = 0;
        // The header of gzip has ten bytes, and may come without any content.
        for await (const chunk of body) {
          bytes += (chunk as Buffer).length;
          if (bytes > 10 || String(chunk).startsWith('first')) return 'flows';
        }
        return 'held';
      },
    );
  }

  /** Whether a request with headers of these names is answered. */
  withHeaders(names: string[]): Promise<Flow> {
    const headers = Object.fromEntries(names.map((name) => [name, 'doctor']));
    return this.#watch(
      () => false,
      async (send) =>
        (await send('echo', { method: 'GET', headers })).statusCode === 200 ? 'flows' : 'held',
    );
  }

  /** Resolves with why the WebSocket did not open and answer, if it did not. */
  webSocket(): Promise<string | undefined> {
    const socket = new WebSocket(`${this.base}/_admin/ws`, { headers: this.#login });
    return new Promise<string | undefined>((resolve) => {
      setTimeout(resolve, TIMEOUT_MS, 'no answer').unref();
      socket.on('open', () => socket.ping());
      socket.on('pong', () => resolve(undefined));
      socket.on('error', (error) => resolve(error.message));
      socket.on('close', () => resolve('it closed at once'));
    }).finally(() => socket.terminate());
  }

  close(): Promise<void> {
    return this.#dispatcher.destroy();
  }

  /** Asks the server again and again what has arrived, until `probe` ends, and then drops its request. */
  async #watch(hasArrived: (echo: Echo) => boolean, probe: (send: Send) => Promise<Flow>): Promise<Flow> {
    const done = new AbortController();
    const send: Send = async (path, options) => {
      const headers = { ...options.headers, ...this.#login, [TICKET_HEADER]: this.ticket };
      // A connection of its own: a proxy's early refusal leaves it unfit for more.
      const own = { headers, signal: done.signal, dispatcher: this.#dispatcher, reset: true };
      const response = await request(this.base + PROBES + path, { ...options, ...own });
      response.body.on('error', () => {});
      return response;
    };
    const poll = async (): Promise<Flow> => {
      for (let trip = 0; trip < ROUND_TRIPS && !done.signal.aborted; trip++) {
        await sleep(PAUSE_MS);
        if (hasArrived(this.readEcho(await this.askEcho()))) return 'flows';
      }
      return 'held';
    };
    return Promise.race([probe(send), poll()]).finally(() => done.abort());
  }
}

type Send = (
  path: string,
  options: { method: 'GET' | 'POST'; headers: Record<string, string>; body?: PassThrough },
) => Promise<Dispatcher.ResponseData>;
