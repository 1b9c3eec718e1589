import { msg, str } from '@lit/localize';
import { AppError, type ErrorData } from '../../schemas/errors.ts';
import type { MethodName, Params, Result } from '../../schemas/methods/index.ts';
import { href } from './location.ts';
import { Signal } from './signal.ts';

export type { MethodName, Params, Result };

interface Reply {
  result?: unknown;
  error?: { message: string; data?: Omit<ErrorData, 'message'> };
}

/** The server asked for a sign-in, so the session may be over. */
export const challenges = new Signal();

/** Rejects with an AppError, or with the signal's reason. */
export async function call<Name extends MethodName>(
  method: Name,
  params: Params<Name>,
  signal?: AbortSignal,
): Promise<Result<Name>> {
  const { result, error } = await post(JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }), signal);
  if (!error) return result as Result<Name>;
  if (error.data?.code === 'unauthenticated' && !method.startsWith('session.')) challenges.send();
  throw AppError.fromData({ code: 'internal', ...error.data, message: error.message });
}

async function post(body: string, signal?: AbortSignal): Promise<Reply> {
  let status: number | undefined;
  try {
    const headers = { 'content-type': 'application/json' };
    const response = await fetch(href('_admin/rpc'), { method: 'POST', headers, body, signal });
    status = response.status;
    const reply = (await response.json()) as Reply;
    if ('jsonrpc' in reply) return reply;
  } catch {
    signal?.throwIfAborted();
  }
  const why = status
    ? msg(str`A proxy answered instead of the server (HTTP ${status}).`)
    : msg('The server cannot be reached.');
  throw new AppError('unavailable', why);
}
