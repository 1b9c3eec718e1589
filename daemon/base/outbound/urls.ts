import { unescape } from 'node:querystring';
import { AppError } from '../../../schemas/errors.ts';

export interface Credentials {
  username: string;
  password: string;
}

export interface SplitUrl {
  url: URL;
  credentials: Credentials | undefined;
}

export const badUrl = (why: string): AppError =>
  new AppError('invalid_input', `url: ${why}`, { field: 'url' });

/** Parts a URL from its credentials. No error quotes the text, which may hold a password. */
export function splitUrl(text: string, schemes: string[]): SplitUrl {
  if (!schemes.some((scheme) => text.toLowerCase().startsWith(`${scheme}://`)))
    throw badUrl(`must start with one of ${schemes.map((scheme) => `${scheme}://`).join(', ')}`);
  const url = URL.canParse(text) && !/[\p{Cc}\\#]/u.test(text) ? new URL(text) : undefined;
  // A password with a raw `/` or `?` would pass for the path, and be shown.
  const hasStrayPassword = url && !url.username && /^[^/]+\/\/[^/?[]*:\d*[/?].*@/.test(text);
  if (!url?.hostname || hasStrayPassword)
    throw badUrl('is not a valid URL; write characters such as @, /, ? and # as %40, %2F, %3F and %23');
  const credentials = { username: unescape(url.username), password: unescape(url.password) };
  Object.assign(url, { username: '', password: '' });
  return { url, credentials: credentials.username || credentials.password ? credentials : undefined };
}

export const basicAuthorization = ({ username, password }: Credentials): string =>
  `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;

/** Masks the credentials in another server's message, which may echo them. A user name without a password is a token. */
export function hideCredentials(text: string, credentials: Credentials | undefined): string {
  if (!credentials) return text;
  const encoded = basicAuthorization(credentials).slice('Basic '.length);
  return text.replaceAll(encoded, '***').replaceAll(credentials.password || credentials.username, '***');
}

/** Without the brackets of an IPv6 address. */
export const hostOf = (url: URL): string => url.hostname.replace(/^\[|\]$/g, '');
