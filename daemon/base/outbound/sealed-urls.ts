import type { InstanceKey } from '../store/instance-key.ts';
import type { Credentials, SplitUrl } from './urls.ts';

/** A URL as it is stored. */
export interface SealedUrl {
  /** Without credentials. */
  url: string;
  /** Encrypted with the instance key. */
  credentials: string | null;
}

/** A URL without credentials that equals `stored` keeps the stored ones, since users are never shown them. */
export function sealUrl(key: InstanceKey, { url, credentials }: SplitUrl, stored?: SealedUrl): SealedUrl {
  if (credentials) return { url: url.href, credentials: key.seal(JSON.stringify(credentials)) };
  return { url: url.href, credentials: url.href === stored?.url ? stored.credentials : null };
}

export function unsealCredentials(key: InstanceKey, { credentials }: SealedUrl): Credentials | undefined {
  return credentials === null ? undefined : (JSON.parse(key.unseal(credentials)) as Credentials);
}
