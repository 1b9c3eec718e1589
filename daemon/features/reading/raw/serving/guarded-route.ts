import { isUtf8 } from 'node:buffer';
import { errorKinds } from '../../../../../schemas/errors.ts';
import type { Settings } from '../../../../../schemas/settings/index.ts';
import { type HttpReply, type HttpRequest, textReply } from '../../../../base/http/exchange.ts';
import type { Route } from '../../../../base/http/http-server.ts';
import { explainError, type Log } from '../../../../base/system/log.ts';
import type { SiteSettings } from '../../../../model/site/site-settings.ts';
import { toExact } from '../../browse/names.ts';
import { askForCredentials } from './credentials.ts';

/** On every reply: a document made of it gets no script, no origin and no way to load anything. */
const guardHeaders = {
  'content-security-policy': "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox",
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cache-control': 'private, no-cache',
};

/** Bytes that are not UTF-8 are escaped by `toExact`, so that such a file name can still be found. */
function decodeSegment(segment: string): string {
  const bytes = segment.replace(/%([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
  const buffer = Buffer.from(bytes, 'latin1');
  return isUtf8(buffer) ? buffer.toString() : toExact(bytes);
}

export const segmentsOf = ({ path }: HttpRequest): string[] =>
  path.split('/').filter(Boolean).map(decodeSegment);

interface Parts {
  settings: Settings;
  log: Log;
  site: SiteSettings;
}

/** A route for users' content. Errors become plain text, or a request for credentials. */
export function guardedRoute(
  parts: Parts,
  answer: (request: HttpRequest) => Promise<HttpReply | undefined>,
): Route {
  return async (request) => {
    if (request.method === 'POST') return undefined;
    const reply = await answer(request).catch((error: unknown) => {
      const { code, message } = explainError(error, parts.log);
      return code === 'unauthenticated'
        ? askForCredentials(parts, request, message)
        : textReply(errorKinds[code].http, message);
    });
    return reply && { ...reply, headers: { ...reply.headers, ...guardHeaders } };
  };
}
