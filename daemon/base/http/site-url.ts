import { AppError } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import type { HttpRequest } from './exchange.ts';
import { claimedHost, claimedScheme, firstOf } from './forwarding.ts';

/** Where people reach the server. Every absolute link starts here. */
export class SiteUrl {
  readonly #settings: Settings;
  #listening: string;

  constructor(settings: Settings) {
    this.#settings = settings;
    this.#listening = listeningUrl(settings, settings.port);
  }

  listensAt(url: string): void {
    this.#listening = url;
  }

  /** Without a trailing slash. No request header affects it, so it is safe to use in mail. */
  get base(): string {
    const { canonical_url, force_https, url_prefix } = this.#settings;
    const origin = force_https ? this.#listening.replace(/^http:/, 'https:') : this.#listening;
    return canonical_url || origin + url_prefix;
  }

  /** Like `base`, but as this client reached the server. Fit only for the reply to that same request. */
  baseFor(request: HttpRequest): string {
    return this.#settings.canonical_url || this.reachedAt(request);
  }

  /** What the request says, whatever `canonical_url` is. */
  reachedAt({ headers, scheme, viaProxy }: HttpRequest): string {
    const settings = this.#settings;
    // Without trusted_proxies, any client's forwarded headers count: like `Host`, they only affect its own reply.
    const isBelieved = viaProxy || settings.trusted_proxies.length === 0;
    const isSecure = scheme === 'https' || (isBelieved && claimedScheme(settings, headers) === 'https');
    const host = (isBelieved ? claimedHost(headers) : undefined) ?? firstOf(headers, 'host');
    const url = URL.parse(`${isSecure ? 'https' : 'http'}://${host ?? ''}`);
    if (!url) throw new AppError('invalid_input', 'the Host header is not valid');
    return url.origin + settings.url_prefix;
  }
}

export function listeningUrl({ host, tls_certificate }: Settings, port: number): string {
  return `${tls_certificate ? 'https' : 'http'}://${host.includes(':') ? `[${host}]` : host}:${port}`;
}

/** `path` is plain text, such as `team/site/settings`. */
export const pageUrl = (base: string, path: string): string =>
  `${base}/${path.split('/').map(encodeURIComponent).join('/')}`;
