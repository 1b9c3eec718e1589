import { flag, list, path, type Setting } from './kinds.ts';
import { outboundSettings } from './outbound.ts';

/** Parses into entries of the form `address/bits`. */
export function networks(about: string): Setting<string[]> {
  return {
    ...list('', about),
    expects: 'a list of addresses and networks such as 127.0.0.1 or 10.0.0.0/8',
    parse(text) {
      const entries = outboundSettings.outbound_allow.parse(text);
      return entries?.every((entry) => entry.includes('/')) ? entries : undefined;
    },
  };
}

/**
 * Parses into a header's name in lower case. Kallithea names a header as WSGI does, `HTTP_X_REAL_IP`.
 * Other WSGI variables, such as `REMOTE_ADDR`, stand for no header and parse as empty.
 */
function header(fallback: string, about: string): Setting<string> {
  const parse = (text: string): string | undefined => {
    if (!/^[\w.-]*$/.test(text)) return undefined;
    if (/^HTTP_/i.test(text)) return text.slice('HTTP_'.length).toLowerCase().replaceAll('_', '-');
    return text.includes('-') ? text.toLowerCase() : '';
  };
  return { fallback, about, expects: 'a header such as X-Real-IP or HTTP_X_REAL_IP', parse };
}

export const proxySettings = {
  trusted_proxies: networks(
    "Addresses and networks of your proxies. Only they are believed about a client's address and scheme.",
  ),
  remote_addr_variable: header(
    'HTTP_X_FORWARDED_FOR',
    "Header in which a trusted proxy gives the client's address. `REMOTE_ADDR` means none.",
  ),
  url_scheme_variable: header(
    'HTTP_X_FORWARDED_PROTO',
    'Header in which a trusted proxy says whether the client used `http` or `https`.',
  ),
  https_fixup: flag(false, '`X-Url-Scheme` and `X-Forwarded-Scheme` also give the scheme, and come first.'),
  force_https: flag(false, 'Every request counts as HTTPS, so links are `https`. Nothing is redirected.'),
  use_htsts: flag(
    false,
    'Replies over HTTPS carry `Strict-Transport-Security`, for 100 days and subdomains.',
  ),
  tls_certificate: path(
    '',
    'PEM file with the certificate and then its chain. If set, the port speaks HTTPS.',
  ),
  tls_key: path('', 'PEM file with its private key, without a passphrase. Empty means `tls_certificate`.'),
};
