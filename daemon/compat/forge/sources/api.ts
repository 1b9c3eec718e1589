import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { AppError } from '../../../../schemas/errors.ts';
import { MiB } from '../../../../schemas/units.ts';
import { type BackOff, retryAt } from '../../../base/background/back-off.ts';
import { type Outbound, type OutboundReply, readReply } from '../../../base/outbound/outbound.ts';
import { version } from '../../../base/system/version.ts';

const ATTEMPTS = 5;
const RETRIES: BackOff = { firstMs: 250, factor: 3, longestMs: 30_000 };
const MOST_WAITS = 20;
/** GitHub asks for this if it names no time. */
const USUAL_WAIT_MS = 60_000;
const LONGEST_WAIT_MS = 3600_000;
const IDLE_MS = 120_000;
const LARGEST_REPLY = 64 * MiB;
const PAGE = 100;

// Fields that a forge may leave out, or give as null.
export const text = z.string().nullish();
export const flag = z.boolean().nullish();

export interface ApiParts {
  outbound: Outbound;
  token: string;
  signal: AbortSignal;
  /** Hears when a wait for the rate limit begins, and null when it is over. */
  onWait(until: number | null): void;
}

interface Answer extends Pick<OutboundReply, 'statusCode' | 'headers'> {
  value: unknown;
}

/** The forge has answered, and said no. */
export class Refused extends AppError {
  readonly status: number;

  constructor(status: number, message: string) {
    super('remote_failed', message, status === 401 ? { field: 'token' } : {});
    this.status = status;
  }
}

/** For `catch`: gives undefined for these statuses. */
export const unlessStatus =
  (...statuses: number[]) =>
  (error: unknown): undefined => {
    if (error instanceof Refused && statuses.includes(error.status)) return undefined;
    throw error;
  };

/** A path with each value as one segment. */
export const at = (texts: TemplateStringsArray, ...values: (string | number)[]): string =>
  String.raw({ raw: texts }, ...values.map(encodeURIComponent));

const messageIn = (value: unknown): string =>
  z.object({ message: z.string() }).safeParse(value).data?.message ?? '';

/** When the forge takes requests again, if it has said that it takes none now. Its own clock counts. */
function limitedUntil({ statusCode, headers, value }: Answer): number | undefined {
  const now = Date.parse(String(headers['date'])) || Date.now();
  const after = headers['retry-after']?.toString();
  let ms: number | undefined;
  if (after && statusCode >= 400) ms = /^\d+$/.test(after) ? Number(after) * 1000 : Date.parse(after) - now;
  else if (headers['x-ratelimit-remaining'] === '0') ms = Number(headers['x-ratelimit-reset']) * 1000 - now;
  else if (statusCode === 429 || (statusCode === 403 && /rate limit/i.test(messageIn(value))))
    ms = USUAL_WAIT_MS;
  if (ms === undefined) return undefined;
  return Date.now() + Math.min(Math.max(Number.isNaN(ms) ? USUAL_WAIT_MS : ms, 1000), LONGEST_WAIT_MS);
}

/** Reads a forge's REST API, one request at a time. The token goes to no other server. */
export class ForgeApi {
  readonly #base: string;
  readonly #parts: ApiParts;
  #notBefore = 0;

  constructor(base: string, parts: ApiParts) {
    this.#base = base;
    this.#parts = parts;
  }

  async get<Value>(path: string, shape: z.ZodType<Value>): Promise<Value> {
    return this.#parse(path, shape, await this.#ask(path));
  }

  /**
   * All pages. They are asked for by number, since a forge may name another address for itself. Some of Gitea's lists
   * give no `Link`, so with `lacksLinks` one goes on until it is complete or a page brings nothing new.
   */
  async list<Item>(path: string, shape: z.ZodType<Item>, lacksLinks = false): Promise<Item[]> {
    const items = new Map<string, Item>();
    for (let page = 1; ; page++) {
      const query = `${path.includes('?') ? '&' : '?'}page=${page}&${lacksLinks ? 'limit' : 'per_page'}=${PAGE}`;
      const answer = await this.#ask(path + query);
      const before = items.size;
      for (const item of this.#parse(path, z.array(shape).nullable(), answer) ?? [])
        items.set(JSON.stringify((item as { id?: unknown }).id ?? item), item);
      const { link, 'x-total-count': total = Infinity } = answer.headers;
      const hasMore = link || !lacksLinks ? /rel="next"/.test(String(link)) : items.size < Number(total);
      if (!hasMore || items.size === before) return [...items.values()];
    }
  }

  /** Whether a visitor who has not signed in gets it. */
  async isOpenToAll(path: string): Promise<boolean> {
    return (await this.#send(path, undefined)).statusCode === 200;
  }

  #parse<Value>(path: string, shape: z.ZodType<Value>, { value }: Answer): Value {
    const parsed = shape.safeParse(value);
    if (parsed.success) return parsed.data;
    const where = parsed.error.issues[0]!.path.join('.');
    throw new Refused(200, `${this.#base}${path} does not answer as expected${where && `, at ${where}`}`);
  }

  async #ask(path: string): Promise<Answer> {
    const { token, signal } = this.#parts;
    for (let failures = 0, waits = 0; ;) {
      await this.#obeyLimit();
      try {
        const answer = await this.#send(path, `token ${token}`);
        const { statusCode } = answer;
        const until = limitedUntil(answer);
        this.#notBefore = until ?? 0;
        if (statusCode < 300) return answer;
        if (until && [403, 429, 503].includes(statusCode) && ++waits <= MOST_WAITS) continue;
        const said = messageIn(answer.value).replaceAll(token, '***').slice(0, 300);
        const words = statusCode === 401 ? 'refuses the token' : `answers ${statusCode}`;
        throw new Refused(statusCode, `${this.#base}${path.split('?')[0]} ${words}${said && `: ${said}`}`);
      } catch (error) {
        signal.throwIfAborted();
        const mayPass =
          error instanceof Refused
            ? error.status >= 500
            : error instanceof AppError && error.code === 'remote_failed';
        if (!mayPass || ++failures === ATTEMPTS) throw error;
        await sleep(retryAt(failures, RETRIES) - Date.now(), undefined, { signal });
      }
    }
  }

  async #obeyLimit(): Promise<void> {
    const { signal } = this.#parts;
    if (this.#notBefore <= Date.now()) return;
    this.#parts.onWait(this.#notBefore);
    await sleep(this.#notBefore - Date.now(), undefined, { signal });
    this.#parts.onWait(null);
  }

  async #send(path: string, authorization: string | undefined): Promise<Answer> {
    const { outbound, signal } = this.#parts;
    const reply = await outbound.request(new URL(this.#base + path), {
      method: 'GET',
      headers: { accept: 'application/json', 'user-agent': `Faliro/${version}` },
      authorization,
      redirects: 5,
      idleMs: IDLE_MS,
      signal,
    });
    return {
      statusCode: reply.statusCode,
      headers: reply.headers,
      value: await readReply(reply, LARGEST_REPLY),
    };
  }
}
