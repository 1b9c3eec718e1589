import { AppError } from '../../../schemas/errors.ts';
import { type HttpRequest, jsonReply } from '../../base/http/exchange.ts';
import type { Route } from '../../base/http/http-server.ts';
import { chunksReply } from '../../base/rpc/chunks-reply.ts';
import type { MethodTable } from '../../base/rpc/method-table.ts';
import { explainError, type Log } from '../../base/system/log.ts';
import { isObject, parseJson } from '../../base/system/parse-json.ts';
import { writeJson } from '../../base/system/write-json.ts';
import { RemoteRecords } from '../../features/changing/remotes/records.ts';
import { Reviews } from '../../features/team/review/records.ts';
import type { Caller } from '../../model/accounts/caller.ts';
import { Call, type Services } from './api/call.ts';
import { ApiError } from './api/errors.ts';
import { dispatch } from './dispatch.ts';

interface Parts extends Services {
  log: Log;
}

/** `/_admin/api`: Kallithea's envelope. Each method declares its own permission. */
export function kallitheaApiRoute(
  services: Parts,
  table: MethodTable<Caller>,
  identify: (apiKey: string, address: string) => Caller,
): Route {
  const { settings, log } = services;
  const parts = {
    services,
    table,
    remotes: new RemoteRecords(services),
    reviews: new Reviews(services.store),
  };

  async function readMessage(request: HttpRequest): Promise<Record<string, unknown>> {
    const body = await request.body.collect(settings.max_rpc_size, 'max_rpc_size');
    if (body.length === 0)
      throw new ApiError(
        request.headers.has('content-length') ? 'Content-Length is 0' : 'No Content-Length in request',
      );
    try {
      const message = parseJson(body, settings.max_rpc_depth);
      if (isObject(message)) return message;
      throw new SyntaxError('the body is not a JSON object');
    } catch (error) {
      throw error instanceof SyntaxError ? new ApiError(`JSON parse error ERR:${error.message}`) : error;
    }
  }

  function admit(key: unknown, address: string): Caller {
    try {
      return identify(typeof key === 'string' ? key : '', address);
    } catch (error) {
      throw error instanceof AppError ? new ApiError('Invalid API key') : error;
    }
  }

  return async (request) => {
    if (request.path !== '/_admin/api') return undefined;
    let id: unknown = null;
    try {
      const message = await readMessage(request);
      const key = member(message, 'api_key');
      id = member(message, 'id');
      const [method, args] = [member(message, 'method'), member(message, 'args')];
      const call = new Call(parts, admit(key, request.peerAddress));
      const name = typeof method === 'string' ? method : JSON.stringify(method);
      const result = await dispatch(call, name, isObject(args) ? args : {});
      return chunksReply(await writeJson({ id, result, error: null }));
    } catch (error) {
      const failure = error instanceof ApiError ? error : new ApiError(explainError(error, log).message);
      await request.body.discard(settings.max_rpc_size);
      return jsonReply(200, { id, result: null, error: failure.message, reason: failure.reason });
    }
  };
}

function member(message: Record<string, unknown>, key: string): unknown {
  if (key in message) return message[key];
  throw new ApiError(`Incorrect JSON query missing '${key}'`);
}
