import { AppError } from '../../../schemas/errors.ts';
import type { HttpRequest } from './exchange.ts';
import { claimedHost } from './forwarding.ts';

/** Against CSRF: a page on another site can make a browser send credentials, but cannot hide these headers. */
export function refuseOtherSites({ headers }: HttpRequest): void {
  const [site, origin] = [headers.get('sec-fetch-site'), headers.get('origin')];
  // Browsers leave `Sec-Fetch-Site` out over plain HTTP, and some do on every WebSocket handshake.
  if (site === undefined ? origin === undefined || isOwn(origin, headers) : site === 'same-origin') return;
  throw new AppError('forbidden', 'calls from other sites are refused');
}

/** A page cannot set a header of proxies without a CORS preflight, which we never grant. */
function isOwn(origin: string, headers: HttpRequest['headers']): boolean {
  const scheme = origin.startsWith('https:') ? 'https' : 'http';
  return [headers.get('host'), claimedHost(headers)].some(
    (host) => host !== undefined && URL.parse(`${scheme}://${host}`)?.origin === origin,
  );
}
