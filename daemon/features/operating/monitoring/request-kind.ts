import type { HttpRequest } from '../../../base/http/exchange.ts';

const ownPaths = new Map([
  ['/_admin/rpc', 'rpc'],
  ['/_admin/api', 'api'],
  ['/_admin/ws', 'websocket'],
  ['/_admin/health', 'monitoring'],
  ['/_admin/metrics', 'monitoring'],
]);

/** One of a few fixed words, so that no client can add to the number of time series. */
export function requestKind(
  request: Pick<HttpRequest, 'path' | 'query' | 'headers'>,
  prefix: string,
): string {
  const path = request.path.startsWith(`${prefix}/`) ? request.path.slice(prefix.length) : request.path;
  const own = ownPaths.get(path);
  if (own) return own;
  if (path.startsWith('/_static/')) return 'static';
  if (/\/(info\/refs|git-(upload|receive)-pack)$/.test(path) || /(^|&)cmd=/.test(request.query)) return 'vcs';
  return request.headers.get('accept')?.includes('text/html') ? 'page' : 'other';
}
