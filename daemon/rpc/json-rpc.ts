import { type AppError, errorKinds } from '../../schemas/errors.ts';
import { explainError, type Log } from '../system/log.ts';
import { isObject } from './parse-json.ts';

type Id = string | number | null;

export interface RpcReply {
  jsonrpc: '2.0';
  id: Id;
  result?: unknown;
  error?: { code: number; message: string; data?: unknown };
}

/** Finds what runs a method, or undefined if there is none of that name. */
export type Dispatch = (
  method: string,
) => ((params: Record<string, unknown> | unknown[]) => Promise<unknown>) | undefined;

const PARSE_ERROR = -32700;
const INVALID_REQUEST = -32600;
const METHOD_NOT_FOUND = -32601;
const LARGEST_BATCH = 1000;

const protocolError = (id: Id, code: number, message: string): RpcReply => ({
  jsonrpc: '2.0',
  id,
  error: { code, message },
});

export const parseErrorReply = (message: string): RpcReply => protocolError(null, PARSE_ERROR, message);

export function errorReply(id: Id, error: AppError): RpcReply {
  const { message, ...data } = error.toData();
  return { jsonrpc: '2.0', id, error: { code: errorKinds[error.code].rpc, message, data } };
}

/** Answers a JSON-RPC 2.0 request or batch. Notifications get no reply. A batch runs in order. */
export async function answerRpc(
  message: unknown,
  dispatch: Dispatch,
  log: Log,
): Promise<RpcReply | RpcReply[] | undefined> {
  if (!Array.isArray(message)) return answerOne(message, dispatch, log);
  if (message.length === 0 || message.length > LARGEST_BATCH) {
    return protocolError(null, INVALID_REQUEST, `a batch holds 1 to ${LARGEST_BATCH} requests`);
  }
  const replies: RpcReply[] = [];
  for (const request of message) {
    const reply = await answerOne(request, dispatch, log);
    if (reply) replies.push(reply);
    // Lets other clients in between the calls of a long batch.
    await new Promise(setImmediate);
  }
  return replies.length > 0 ? replies : undefined;
}

async function answerOne(request: unknown, dispatch: Dispatch, log: Log): Promise<RpcReply | undefined> {
  if (!isObject(request)) return protocolError(null, INVALID_REQUEST, 'a request must be an object');
  const { id = null, jsonrpc, method, params = {} } = request;
  if (id !== null && typeof id !== 'string' && typeof id !== 'number') {
    return protocolError(null, INVALID_REQUEST, '`id` must be a string, a number or null');
  }
  if (jsonrpc !== '2.0') return protocolError(id, INVALID_REQUEST, '`jsonrpc` must be "2.0"');
  if (typeof method !== 'string') return protocolError(id, INVALID_REQUEST, '`method` must be a string');
  if (!isObject(params) && !Array.isArray(params)) {
    return protocolError(id, INVALID_REQUEST, '`params` must be an object or an array');
  }

  const run = dispatch(method);
  const reply = run
    ? await run(params).then(
        (result): RpcReply => ({ jsonrpc: '2.0', id, result }),
        (error: unknown) => errorReply(id, explainError(error, log)),
      )
    : protocolError(id, METHOD_NOT_FOUND, `there is no method \`${method}\``);
  return 'id' in request ? reply : undefined;
}
