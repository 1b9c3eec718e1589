import { AppError } from '../../schemas/errors.ts';
import type { Caller } from '../accounts/authenticator.ts';
import type { Browsing } from '../browse/browsing.ts';
import { type HttpRequest, jsonReply } from '../http/exchange.ts';
import type { Route } from '../http/http-server.ts';
import { RemoteRecords } from '../remotes/records.ts';
import { Reviews } from '../review/records.ts';
import type { MethodTable } from '../rpc/method-table.ts';
import { isObject, parseJson } from '../rpc/parse-json.ts';
import { explainError } from '../system/log.ts';
import { Call } from './call.ts';
import { dispatch } from './dispatch.ts';
import { ApiError } from './errors.ts';
import { encodeResult } from './long-lists.ts';

/** `/_admin/api`: Kallithea's envelope. Each method declares its own permission. */
export function kallitheaApiRoute(
  core: Browsing,
  table: MethodTable,
  identify: (apiKey: string, address: string) => Caller,
): Route {
  const { settings, log } = core;
  const parts = { core, table, remotes: new RemoteRecords(core), reviews: new Reviews(core.store) };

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
      const result = await encodeResult(await dispatch(call, name, isObject(args) ? args : {}));
      const head = Buffer.from(`{"id":${JSON.stringify(id)},"result":`);
      return {
        ...jsonReply(200, null),
        body: Buffer.concat([head, ...result, Buffer.from(',"error":null}')]),
      };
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
