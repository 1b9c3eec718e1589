import { type AppError, errorKinds } from '../../../../schemas/errors.ts';
import { type HttpReply, textReply } from '../../../base/http/exchange.ts';

export const PLAIN_MEDIA = 'application/mercurial-0.1';
export const ERROR_MEDIA = 'application/hg-error';

/** The answer to a wire command, before its transport wraps it. */
export interface Answer {
  mediaType: string;
  /** An iterable is a stream, whose content tells where it ends. It must be read, so that it cleans up. */
  body: Buffer | AsyncIterable<Buffer>;
}

export function plainAnswer(body: string | Answer['body']): Answer {
  return { mediaType: PLAIN_MEDIA, body: typeof body === 'string' ? Buffer.from(body) : body };
}

export function wireReply({ mediaType, body }: Answer): HttpReply {
  const headers = { 'content-type': mediaType, 'cache-control': 'no-store', 'x-accel-buffering': 'no' };
  return { status: 200, headers, body };
}

/** Of a reply with an error status, hg prints only the reason phrase. */
export function statusReply(error: AppError): HttpReply {
  return { ...textReply(errorKinds[error.code].http, error.message), reason: error.message };
}

/** hg prints this in full, whatever the command, and aborts. */
export function abortAnswer(error: AppError, output = ''): Answer {
  return { mediaType: ERROR_MEDIA, body: Buffer.from(`${output}${error.message}\n`) };
}
