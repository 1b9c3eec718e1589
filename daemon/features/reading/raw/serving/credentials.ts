import { AppError } from '../../../../../schemas/errors.ts';
import type { Settings } from '../../../../../schemas/settings/index.ts';
import { type HttpReply, type HttpRequest, textReply } from '../../../../base/http/exchange.ts';
import type { Caller, Identify } from '../../../../model/accounts/caller.ts';
import type { Keys } from '../../../../model/accounts/keys.ts';
import type { Authenticator } from '../../../../model/sign-in/authenticator.ts';
import type { SiteSettings } from '../../../../model/site/site-settings.ts';
import type { View } from './view.ts';

/** The `Authorization` header wins over `api_key`, and that over the cookie. */
export async function findCaller(
  { authenticator }: { authenticator: Authenticator },
  identify: Identify,
  request: HttpRequest,
  query: URLSearchParams,
): Promise<Caller> {
  const key = request.headers.has('authorization') ? null : query.get('api_key');
  return key ? authenticator.fromKey(key, request.peerAddress) : identify(request, () => {});
}

/** A key may also stand in for a password. */
function usesKey({ keys }: { keys: Keys }, { headers }: HttpRequest, query: URLSearchParams): boolean {
  const [scheme, token = ''] = headers.get('authorization')?.split(/ +/) ?? [];
  if (scheme === undefined) return Boolean(query.get('api_key'));
  if (scheme.toLowerCase() === 'bearer') return true;
  const pair = Buffer.from(token, 'base64').toString();
  return keys.bySecret(pair.slice(pair.indexOf(':') + 1)) !== undefined;
}

export function checkKeyUse(
  parts: { settings: Settings; keys: Keys },
  view: Pick<View, 'listedAs'>,
  request: HttpRequest,
  query: URLSearchParams,
): void {
  const listed = parts.settings.api_access_controllers_whitelist;
  if (listed.length === 0 || view.listedAs === null || listed.includes(view.listedAs)) return;
  if (!usesKey(parts, request, query)) return;
  const setting = 'api_access_controllers_whitelist';
  throw new AppError('forbidden', `API keys do not open ${view.listedAs} (server setting ${setting})`, {
    setting,
  });
}

/** Sends a browser to the sign-in page. An address with a key is never passed on. */
export function askForCredentials(
  { settings, site }: { settings: Settings; site: SiteSettings },
  request: HttpRequest,
  why: string,
): HttpReply {
  const { path, query, headers } = request;
  const accept = headers.get('accept') ?? '';
  const hasTried = headers.has('authorization') || new URLSearchParams(query).has('api_key');
  if (accept.startsWith('text/html') && !hasTried) {
    const cameFrom = encodeURIComponent(`${settings.url_prefix}${path}${query && `?${query}`}`);
    const root = '../'.repeat(path.split('/').length - 2);
    return textReply(302, why, { location: `${root}_admin/login?came_from=${cameFrom}` });
  }
  // A challenge would make a page whose session has ended ask for a password for each image.
  if (accept.startsWith('image/')) return textReply(401, why);
  const realm = site.current.realm.replace(/["\\]/g, '\\$&');
  return textReply(401, why, { 'www-authenticate': `Basic realm="${realm}"` });
}
