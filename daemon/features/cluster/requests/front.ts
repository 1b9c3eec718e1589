import { type AppError, errorKinds } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { refusedUploadLimit } from '../../../../schemas/settings/push-limits.ts';
import { MiB } from '../../../../schemas/units.ts';
import {
  type HttpHandler,
  type HttpReply,
  type HttpRequest,
  jsonReply,
  jsonTextReply,
  textReply,
} from '../../../base/http/exchange.ts';
import type { Route } from '../../../base/http/http-server.ts';
import { refusalReply } from '../../../base/rpc/json-rpc.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import type { ClusterNode } from '../node/node.ts';
import type { Scope, Scopes } from '../scopes/scopes.ts';
import { type Envelopes, FORWARD_PATH, type Port, REPLY_HEAD, type ReplyHead } from './envelope.ts';
import { Replay } from './replay.ts';
import type { Router } from './router.ts';

interface Parts {
  settings: Settings;
  log: Log;
  node: ClusterNode;
  scopes: Scopes;
  router: Router;
  envelopes: Envelopes;
}

const streamOf = ({ body }: HttpReply): AsyncIterable<Uint8Array> | undefined =>
  typeof body === 'object' && !(body instanceof Uint8Array) ? body : undefined;

/** In the form in which each client shows it. */
function refusalFor({ path, headers }: HttpRequest, error: AppError): HttpReply {
  const [status, { message }] = [errorKinds[error.code].http, error];
  if (path.endsWith('/_admin/rpc')) return jsonTextReply(status, refusalReply(error));
  if (path.endsWith('/_admin/api')) return jsonReply(status, { id: null, result: null, error: message });
  const wantsJson = /json/.test(headers.get('accept') ?? '');
  return { ...(wantsJson ? jsonReply(status, { message }) : textReply(status, message)), reason: message };
}

/** A stream must be started to be cleaned up. */
async function drop(reply: HttpReply): Promise<void> {
  const chunks = streamOf(reply)?.[Symbol.asyncIterator]();
  await chunks?.next().then(
    () => chunks.return?.(),
    () => {},
  );
}

/** Stands before a node's routes: each request waits until the node is current, or goes to the leader. */
export class Front {
  readonly #parts: Parts;
  readonly #handlers: Record<Port, HttpHandler>;

  constructor(parts: Parts, handlers: Record<Port, HttpHandler>) {
    this.#parts = parts;
    this.#handlers = handlers;
  }

  route(port: 'web' | 'control'): Route {
    const route: Route = (request) =>
      port === 'web' && request.path === FORWARD_PATH
        ? this.#receive(request)
        : this.#serve(port, request, 0);
    return Object.assign(route, { takesAnyMethod: true });
  }

  /** Open only to holders of the instance key. */
  async #receive(outer: HttpRequest): Promise<HttpReply> {
    const { envelopes, node } = this.#parts;
    const now = async (): Promise<number> => (node.watcher.last ?? (await node.look())).now;
    const { port, hops, headers, to: _to, time: _time, ...rest } = await envelopes.open(outer, now);
    const inner = { ...rest, headers: new Map(headers), body: outer.body, signal: outer.signal };
    const reply = await this.#serve(port, inner, hops);
    const { status, reason, body = '' } = reply;
    const length = streamOf(reply) ? reply.length : Buffer.byteLength(body as string | Uint8Array);
    const head: ReplyHead = { status, reason, headers: reply.headers, length };
    const wrapped = {
      status: 200,
      headers: { [REPLY_HEAD]: Buffer.from(JSON.stringify(head)).toString('base64url') },
    };
    // The reply to a HEAD has a length, and only the start of its body.
    return { ...wrapped, body, length: inner.method === 'HEAD' ? undefined : reply.length };
  }

  async #serve(port: Port, request: HttpRequest, hops: number): Promise<HttpReply> {
    const { settings, log, router } = this.#parts;
    const { headers, signal } = request;
    const replay = new Replay(
      request.body,
      Math.max(settings.max_rpc_size, settings.hg_max_arguments_size) + 4 * MiB,
    );
    const length = headers.has('transfer-encoding') ? undefined : Number(headers.get('content-length') ?? 0);
    try {
      return await router.dispatch<HttpReply>({
        signal,
        hops,
        here: async (scope) => this.#answer(port, { ...request, body: replay.reader(scope) }, scope),
        there: headers.has('sec-websocket-key')
          ? undefined
          : (forward) => forward(port, { ...request, body: replay.reader() }, length),
        keepsScope: (reply) => streamOf(reply) !== undefined,
      });
    } catch (error) {
      // git and hg read the reply only after their upload.
      if (port !== 'peers') await request.body.discard(refusedUploadLimit(settings));
      return refusalFor(request, explainError(error, log));
    }
  }

  async #answer(port: Port, request: HttpRequest, scope: Scope): Promise<HttpReply> {
    const { scopes } = this.#parts;
    const reply = await this.#handlers[port](request);
    try {
      if (scope.needsLeader || scope.isOver) throw new Error('this attempt does not count');
      await scopes.whenLogged(scope);
    } catch (error) {
      void drop(reply);
      throw error;
    }
    const stream = streamOf(reply);
    return stream ? { ...reply, body: this.#within(scope, stream) } : reply;
  }

  async *#within(scope: Scope, stream: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    const { scopes } = this.#parts;
    const chunks = stream[Symbol.asyncIterator]();
    try {
      for (;;) {
        const next = await scopes.run(scope, () => chunks.next());
        await scopes.whenLogged(scope);
        if (next.done) return;
        yield next.value;
      }
    } finally {
      await scopes.run(scope, async () => chunks.return?.()).finally(() => scopes.close(scope));
    }
  }
}
