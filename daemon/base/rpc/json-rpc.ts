import { AppError, errorKinds } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import { explainError, type Log } from '../system/log.ts';
import { isObject } from '../system/parse-json.ts';
import { writeJson } from '../system/write-json.ts';
import { lengthOf } from './chunks-reply.ts';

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

/** JSON-RPC 2.0, section 5.1. */
export const protocolErrors = {
  parse: { rpc: -32700, meaning: 'The message is not JSON in UTF-8.' },
  request: { rpc: -32600, meaning: 'The message is not a JSON-RPC 2.0 request.' },
  method: { rpc: -32601, meaning: 'There is no method of that name.' },
};
const LARGEST_BATCH = 1000;

const protocolError = (id: Id, kind: keyof typeof protocolErrors, message: string): RpcReply => ({
  jsonrpc: '2.0',
  id,
  error: { code: protocolErrors[kind].rpc, message },
});

function errorReply(id: Id, error: AppError): RpcReply {
  const { message, ...data } = error.toData();
  return { jsonrpc: '2.0', id, error: { code: errorKinds[error.code].rpc, message, data } };
}

/** The answer to a message that was refused as a whole. */
export function refusalReply(error: AppError | SyntaxError): string {
  return JSON.stringify(
    error instanceof AppError ? errorReply(null, error) : protocolError(null, 'parse', error.message),
  );
}

/** Answers a JSON-RPC 2.0 request or batch, as JSON in chunks. Notifications get no reply. A batch runs in order. */
export async function answerRpc(
  message: unknown,
  dispatch: Dispatch,
  settings: Settings,
  log: Log,
): Promise<Buffer[] | undefined> {
  if (!Array.isArray(message)) {
    const reply = await answerOne(message, dispatch, log);
    return reply && writeJson(reply);
  }
  if (message.length === 0 || message.length > LARGEST_BATCH) {
    return writeJson(protocolError(null, 'request', `a batch holds 1 to ${LARGEST_BATCH} requests`));
  }
  const chunks: Buffer[] = [];
  let size = 0;
  for (const request of message) {
    const reply = await answerOne(request, size > settings.max_rpc_size ? overflow : dispatch, log);
    if (reply) {
      const json = await writeJson(reply);
      chunks.push(Buffer.from(chunks.length === 0 ? '[' : ','), ...json);
      size += lengthOf(json);
    }
    // Lets other clients in between the calls of a long batch.
    await new Promise(setImmediate);
  }
  return chunks.length > 0 ? [...chunks, Buffer.from(']')] : undefined;
}

/** A short batch could otherwise ask for a thousand long answers. */
const overflow: Dispatch = () => () => {
  const message = 'not run: the answers before it fill the reply (server setting max_rpc_size)';
  return Promise.reject(new AppError('limit_exceeded', message, { setting: 'max_rpc_size' }));
};

async function answerOne(request: unknown, dispatch: Dispatch, log: Log): Promise<RpcReply | undefined> {
  if (!isObject(request)) return protocolError(null, 'request', 'a request must be an object');
  const { id = null, jsonrpc, method, params = {} } = request;
  if (id !== null && typeof id !== 'string' && typeof id !== 'number') {
    return protocolError(null, 'request', '`id` must be a string, a number or null');
  }
  if (jsonrpc !== '2.0') return protocolError(id, 'request', '`jsonrpc` must be "2.0"');
  if (typeof method !== 'string') return protocolError(id, 'request', '`method` must be a string');
  if (!isObject(params) && !Array.isArray(params)) {
    return protocolError(id, 'request', '`params` must be an object or an array');
  }

  const run = dispatch(method);
  const reply = run
    ? await run(params).then(
        (result): RpcReply => ({ jsonrpc: '2.0', id, result }),
        (error: unknown) => errorReply(id, explainError(error, log)),
      )
    : protocolError(id, 'method', `there is no method \`${method}\``);
  return 'id' in request ? reply : undefined;
}
