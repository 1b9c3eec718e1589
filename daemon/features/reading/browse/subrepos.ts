import { posix } from 'node:path';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';

/** Relative to the repository that names it, as both systems read such a source. */
const isRelative = (source: string): boolean => !source.startsWith('/') && !source.includes(':');

/** Where a browser can find the source: without credentials, and for `git@host:path` by HTTPS. */
export function webAddressOf(source: string): string | undefined {
  const [, host, path] = /^[\w.-]+@([\w.-]+):(.+)$/.exec(source) ?? [];
  const url = URL.parse(host ? `https://${host}/${path}` : source);
  if (!url || !/^https?:$/.test(url.protocol)) return undefined;
  url.username = url.password = '';
  return url.href;
}

interface Parts {
  settings: Settings;
  access: Access;
  catalog: Catalog;
}

/**
 * The repository of this server that a subrepository's source names, if the caller can read it. A full URL
 * counts by its path alone, since the server cannot know all of its own names: so the caller checks that
 * the repository has the revision. Only the catalogue is consulted, never the disk or the network.
 */
export function findSubrepo(
  { catalog, access, settings }: Parts,
  caller: Caller,
  parent: RepoRecord,
  source: string,
): RepoRecord | undefined {
  const stated = source.replace(/^\[\w+\]/, '');
  const absolute = isRelative(stated) ? posix.join('/', parent.name, stated) : decodedPath(stated);
  const isPrefixed = !isRelative(stated) && absolute?.startsWith(`${settings.url_prefix}/`);
  const address = (isPrefixed ? absolute?.slice(settings.url_prefix.length) : absolute)
    ?.split('/')
    .filter(Boolean)
    .join('/');
  const repo = address ? catalog.findByAddress(address)?.repo : undefined;
  return repo && access.levelOn(repo, caller) !== 'none' ? repo : undefined;
}

function decodedPath(source: string): string | undefined {
  try {
    return decodeURIComponent(new URL(webAddressOf(source) ?? source, 'http://server').pathname);
  } catch {
    return undefined;
  }
}
