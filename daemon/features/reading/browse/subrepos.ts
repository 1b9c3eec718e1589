import { posix } from 'node:path';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';

/** Git's short form for SSH: `host:path`, where the host may have a user, and in brackets a port. */
const SHORT_SSH = /^(?:[^@/:[]+@)?(\[[^\]/]+\]|[^/:[]+):(?!\/\/)(.*)$/s;

/** Relative to the repository that names it, as both systems read such a source. */
const isRelative = (source: string): boolean => !/^(\/|[^/]*:)/.test(source);

/** Where a browser can find the source: without credentials, and for SSH and `git://` by HTTPS. */
export function webAddressOf(source: string): string | undefined {
  const [, host, path] = SHORT_SSH.exec(source) ?? [];
  if (host && !/[@.]/.test(source.slice(0, -path!.length))) return undefined;
  const url = URL.parse(host ? `ssh://${host}/${path!.replace(/^\//, '')}` : source);
  if (url && /^(git|ssh|git\+ssh|ssh\+git):$/.test(url.protocol))
    return URL.parse(`https://${url.hostname}${url.pathname}`)?.href;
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
  const path = isRelative(stated) ? posix.join('/', parent.name, stated) : (pathOf(stated) ?? '');
  const names = posix.normalize(`/${path}`).split('/').filter(Boolean);
  const prefix = settings.url_prefix.split('/').filter(Boolean);
  const isPrefixed = !isRelative(stated) && prefix.every((name, at) => names[at] === name);
  // An address for SSH has no prefix, even if the repository's name starts like one.
  for (const address of isPrefixed ? [names.slice(prefix.length), names] : [names]) {
    const repo = address.length > 0 ? catalog.findByAddress(address.join('/'))?.repo : undefined;
    if (repo && access.levelOn(repo, caller) !== 'none') return repo;
  }
  return undefined;
}

function pathOf(source: string): string | undefined {
  const short = SHORT_SSH.exec(source)?.[2];
  if (short !== undefined) return short;
  try {
    return decodeURIComponent(new URL(source, 'http://server').pathname);
  } catch {
    return undefined;
  }
}
