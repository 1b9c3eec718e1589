import { AppError, errorKinds } from '../../schemas/errors.ts';
import type { Settings } from '../../schemas/settings/index.ts';
import type { Caller } from '../accounts/authenticator.ts';
import { type HttpReply, type HttpRequest, jsonReply, textReply } from '../http/exchange.ts';
import type { Route } from '../http/http-server.ts';
import { explainError, type Log } from '../system/log.ts';
import { answerRpc, type Dispatch, errorReply, parseErrorReply } from './json-rpc.ts';
import type { MethodTable } from './method-table.ts';
import { parseJson } from './parse-json.ts';

export type Identify = (request: HttpRequest) => Caller | Promise<Caller>;

export function dispatchFor(table: MethodTable, caller: Caller): Dispatch {
  return (name) => {
    const method = table.find(name);
    if (!method) return undefined;
    return async (params) => {
      if (!Array.isArray(params)) return table.call(method, params, caller);
      if (params.length > 0) throw new AppError('invalid_input', 'parameters go by name, in an object');
      return table.call(method, {}, caller);
    };
  };
}

/** `/_admin/rpc`. Each method declares its own permission. */
export function rpcRoute(table: MethodTable, identify: Identify, settings: Settings, log: Log): Route {
  async function answer(request: HttpRequest): Promise<HttpReply> {
    const body = await request.body.collect(settings.max_rpc_size, 'max_rpc_size');
    // A page on another site can make a browser send remembered Basic credentials, but not unmarked.
    const site = request.headers.get('sec-fetch-site');
    if (site !== undefined && site !== 'same-origin')
      throw new AppError('forbidden', 'calls from other sites are refused');
    const message = parseJson(body, settings.max_rpc_depth);
    const caller = await identify(request);
    const reply = await answerRpc(message, dispatchFor(table, caller), log);
    return reply ? jsonReply(200, reply) : { status: 204 };
  }

  return async (request) => {
    if (request.path !== '/_admin/rpc') return undefined;
    if (request.method !== 'POST') return textReply(405, 'JSON-RPC takes POST', { allow: 'POST' });
    try {
      return await answer(request);
    } catch (error) {
      if (error instanceof SyntaxError) return jsonReply(200, parseErrorReply(error.message));
      const failure = explainError(error, log);
      await request.body.discard(settings.max_rpc_size);
      const challenge = failure.code === 'unauthenticated' ? { 'www-authenticate': 'Bearer' } : undefined;
      return jsonReply(errorKinds[failure.code].http, errorReply(null, failure), challenge);
    }
  };
}
