import { AppError, errorKinds } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import { refuseOtherSites } from '../http/cross-site.ts';
import { type HttpReply, type HttpRequest, jsonTextReply, textReply } from '../http/exchange.ts';
import type { Route } from '../http/http-server.ts';
import { explainError, type Log } from '../system/log.ts';
import { parseJson } from '../system/parse-json.ts';
import { chunksReply } from './chunks-reply.ts';
import { answerRpc, type Dispatch, refusalReply } from './json-rpc.ts';
import type { MethodBinding, MethodTable } from './method-table.ts';

/** Adds a header to the HTTP reply, at any time until the methods have run. Does nothing on a WebSocket. */
export type SetHeader = (name: string, value: string) => void;

export type IdentifyCaller<Caller> = (request: HttpRequest, setHeader: SetHeader) => Caller | Promise<Caller>;

/** `own` are handlers that belong to one connection, and take the place of the table's. */
export function dispatchFor<Caller>(
  table: MethodTable<Caller>,
  caller: () => Caller,
  own: MethodBinding<Caller>[] = [],
): Dispatch {
  return (name) => {
    const method = table.find(name);
    if (!method) return undefined;
    const handler = own.find((binding) => binding.method === method)?.handler;
    return async (params) => {
      if (Array.isArray(params) && params.length > 0)
        throw new AppError('invalid_input', 'parameters go by name, in an object');
      return table.call(method, Array.isArray(params) ? {} : params, caller(), handler);
    };
  };
}

/** `/_admin/rpc`. Each method declares its own permission. */
export function rpcRoute<Caller>(
  table: MethodTable<Caller>,
  identify: IdentifyCaller<Caller>,
  settings: Settings,
  log: Log,
): Route {
  async function answer(request: HttpRequest, setHeader: SetHeader): Promise<HttpReply> {
    const body = await request.body.collect(settings.max_rpc_size, 'max_rpc_size');
    refuseOtherSites(request);
    const message = parseJson(body, settings.max_rpc_depth);
    const caller = await identify(request, setHeader);
    const dispatch = dispatchFor(table, () => caller);
    const reply = await answerRpc(message, dispatch, settings, log);
    return reply === undefined ? { status: 204 } : chunksReply(reply);
  }

  async function refuse(request: HttpRequest, error: unknown): Promise<HttpReply> {
    if (error instanceof SyntaxError) return jsonTextReply(200, refusalReply(error));
    const failure = explainError(error, log);
    await request.body.discard(settings.max_rpc_size);
    const challenge = failure.code === 'unauthenticated' ? { 'www-authenticate': 'Bearer' } : undefined;
    return jsonTextReply(errorKinds[failure.code].http, refusalReply(failure), challenge);
  }

  return async (request) => {
    if (request.path !== '/_admin/rpc') return undefined;
    if (request.method !== 'POST') return textReply(405, 'JSON-RPC takes POST', { allow: 'POST' });
    const added: Record<string, string> = {};
    const setHeader: SetHeader = (name, value) => void (added[name.toLowerCase()] = value);
    const reply = await answer(request, setHeader).catch((error: unknown) => refuse(request, error));
    return { ...reply, headers: { ...reply.headers, ...added } };
  };
}
