import type { Settings } from '../../../schemas/settings/index.ts';
import type { HttpRequest } from './exchange.ts';
import { memberOf, normalAddress } from './networks.ts';

type Headers = HttpRequest['headers'];
export type Scheme = 'http' | 'https';
export type Client = Required<Pick<HttpRequest, 'peerAddress' | 'viaProxy' | 'scheme'>>;

/** Each proxy appends to a header, so its first value is the one nearest to the client. */
export const firstOf = (headers: Headers, name: string): string | undefined =>
  headers.get(name)?.split(',')[0]?.trim() || undefined;

/** The host and port that the client named. Kallithea's nginx file leaves the port out of `Host`, and sends `X-Host`. */
export const claimedHost = (headers: Headers): string | undefined =>
  firstOf(headers, 'x-forwarded-host') ?? firstOf(headers, 'x-host');

/** Some proxies add the client's port: `192.0.2.1:4711`, `[2001:db8::1]:4711`. */
function addressIn(entry: string): string | undefined {
  const match = /^\[(.+)\](?::\d+)?$|^([\d.]+):\d+$/.exec(entry);
  return normalAddress(match?.[1] ?? match?.[2] ?? entry);
}

/** What the headers claim, whoever sent them. */
export function claimedScheme(settings: Settings, headers: Headers): Scheme | undefined {
  const names = settings.https_fixup ? ['x-url-scheme', 'x-forwarded-scheme'] : [];
  return [...names, settings.url_scheme_variable]
    .map((name) => firstOf(headers, name)?.toLowerCase())
    .find((value) => value === 'http' || value === 'https');
}

/** Works out who is asking, from the connection's peer and, if that is a trusted proxy, from its headers. */
export function clientFinder(settings: Settings): (peer: string, headers: Headers) => Client {
  const isTrusted = memberOf(settings.trusted_proxies);
  const ownScheme = settings.tls_certificate ? 'https' : 'http';
  return (peer, headers) => {
    let peerAddress = normalAddress(peer) ?? 'local';
    const viaProxy = isTrusted(peerAddress);
    // Read from the right, up to the first untrusted address: that sender could forge all entries to its left.
    const hops = viaProxy ? (headers.get(settings.remote_addr_variable)?.split(',') ?? []) : [];
    for (const hop of hops.toReversed()) {
      const address = addressIn(hop.trim());
      if (address === undefined) break;
      peerAddress = address;
      if (!isTrusted(address)) break;
    }
    const forwarded = viaProxy ? claimedScheme(settings, headers) : undefined;
    return { peerAddress, viaProxy, scheme: settings.force_https ? 'https' : (forwarded ?? ownScheme) };
  };
}
