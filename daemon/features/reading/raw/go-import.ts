import { escapeHtml } from '../../../../schemas/html.ts';
import type { Route } from '../../../base/http/http-server.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Identify } from '../../../model/accounts/caller.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import { splitRepoAddress } from '../ui/addresses.ts';
import { guardedRoute, segmentsOf } from './serving/guarded-route.ts';

type Parts = Parameters<typeof guardedRoute>[0] & { siteUrl: SiteUrl; access: Access; catalog: Catalog };

/**
 * Tells `go get` which repository holds a package, and needs read access to it.
 * See "Finding a repository for a module path" in Go's modules reference.
 */
export function goImportRoute(parts: Parts, identify: Identify): Route {
  const { catalog, access, siteUrl } = parts;
  return guardedRoute(parts, async (request) => {
    if (!request.query.includes('go-get') || new URLSearchParams(request.query).get('go-get') !== '1')
      return undefined;
    const segments = segmentsOf(request);
    const found = splitRepoAddress(catalog, segments);
    const caller = await identify(request, () => {});
    const repo = access.requireRepo(caller, found?.repo, segments.join('/'), 'read');
    // Go demands the start of the path that it asked for, which may hold a former name.
    const name = segments.slice(0, segments.length - found!.rest.length).join('/');
    const module = `${siteUrl.reachedAt(request).replace(/^\w+:\/\//, '')}/${name}`;
    const content = escapeHtml(`${module} ${repo.type} ${siteUrl.baseFor(request)}/${encodeURI(repo.name)}`);
    const body = `<!doctype html>\n<html><head><meta name="go-import" content="${content}"></head></html>\n`;
    return { status: 200, headers: { 'content-type': 'text/html; charset=utf-8' }, body };
  });
}
