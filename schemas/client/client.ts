// What the package exports as `faliro/client`. It loads no schema: only their types reach it.
import { AppError } from '../errors.ts';
import type { MethodName, Params, Result } from '../methods/index.ts';
import { type Reply, resultOf } from '../replies.ts';

export { AppError as FaliroError, type ErrorCode } from '../errors.ts';
export type { JournalEntry } from '../events/index.ts';
export type { MethodName, Params, Result } from '../methods/index.ts';
export type { Notification } from '../methods/notification-messages.ts';

export interface ClientOptions {
  /** The server's address, with its prefix if it has one. */
  url: string | URL;
  /** An API key. Without one, calls are anonymous. */
  key?: string | undefined;
  /** In place of the global one. */
  fetch?: typeof fetch;
}

export interface CallOptions {
  signal?: AbortSignal | undefined;
}

/** The parameters may be left out if none is required. */
type Arguments<Name extends MethodName> =
  Record<string, never> extends Params<Name>
    ? [params?: Params<Name>, options?: CallOptions]
    : [params: Params<Name>, options?: CallOptions];

/** The methods that answer in pages. */
export type ListName = {
  [Name in MethodName]: Result<Name> extends { items: unknown[]; next: string | null } ? Name : never;
}[MethodName];

export type Item<Name extends ListName> = Result<Name> extends { items: (infer Each)[] } ? Each : never;

/** Calls a server's JSON-RPC methods. */
export class FaliroClient {
  readonly #endpoint: URL;
  readonly #headers: Record<string, string>;
  readonly #fetch: typeof fetch;

  constructor({ url, key, fetch = globalThis.fetch }: ClientOptions) {
    this.#endpoint = new URL('_admin/rpc', String(url).replace(/\/*$/, '/'));
    if (this.#endpoint.username || this.#endpoint.password)
      throw new AppError('invalid_input', 'the URL takes no credentials; give an API key as `key`');
    this.#headers = { 'content-type': 'application/json', ...(key && { authorization: `Bearer ${key}` }) };
    this.#fetch = (...args) => fetch(...args);
  }

  /** Rejects with a FaliroError, or with the signal's reason. */
  async call<Name extends MethodName>(
    method: Name,
    ...[params, options]: Arguments<Name>
  ): Promise<Result<Name>> {
    return resultOf(await this.#post(method, params, options)) as Result<Name>;
  }

  /** Every item of a list, of which it asks for one page after another. */
  async *list<Name extends ListName>(
    method: Name,
    ...[params, options]: Arguments<Name>
  ): AsyncGenerator<Item<Name>> {
    for (let place = {}; ;) {
      const reply = await this.#post(method, { ...params, ...place }, options);
      const { items, next } = resultOf(reply) as { items: Item<Name>[]; next: string | null };
      yield* items;
      if (next === null) return;
      place = { after: next };
    }
  }

  async #post(method: string, params: unknown = {}, { signal }: CallOptions = {}): Promise<Reply> {
    const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method, params });
    let why: string;
    try {
      // A redirect would turn the POST into a GET, or lose the key.
      const request = { method: 'POST', headers: this.#headers, body, signal, redirect: 'manual' } as const;
      const response = await this.#fetch(this.#endpoint, request);
      const reply: unknown = await response.json().catch(() => undefined);
      if (typeof reply === 'object' && reply !== null && 'jsonrpc' in reply) return reply as Reply;
      why = `it answered with status ${response.status} and no JSON-RPC`;
    } catch (error) {
      why = String((error instanceof Error && error.cause) || error);
    }
    signal?.throwIfAborted();
    throw new AppError('unavailable', `cannot call ${this.#endpoint.href}: ${why}`);
  }
}
