import { type AppError, errorKinds } from '../../schemas/errors.ts';
import { type HttpReply, textReply } from '../http/exchange.ts';

export const PLAIN_MEDIA = 'application/mercurial-0.1';

export function wireReply(mediaType: string, body: HttpReply['body']): HttpReply {
  const headers = { 'content-type': mediaType, 'cache-control': 'no-store', 'x-accel-buffering': 'no' };
  return { status: 200, headers, body };
}

/** Of a reply with an error status, hg prints only the reason phrase. */
export function statusReply(error: AppError): HttpReply {
  return { ...textReply(errorKinds[error.code].http, error.message), reason: error.message };
}

/** hg prints this in full, whatever the command, and aborts. */
export function abortReply(error: AppError, output = ''): HttpReply {
  return wireReply('application/hg-error', `${output}${error.message}\n`);
}
