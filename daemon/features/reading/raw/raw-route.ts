import type { Settings } from '../../../../schemas/settings/index.ts';
import type { HttpReply, HttpRequest } from '../../../base/http/exchange.ts';
import type { Route } from '../../../base/http/http-server.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Identify } from '../../../model/accounts/caller.ts';
import type { Keys } from '../../../model/accounts/keys.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Guarded } from '../../../model/permissions/levels.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { ReadLog } from '../../../model/repos/read-log.ts';
import type { Authenticator } from '../../../model/sign-in/authenticator.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Downloads } from '../../../vcs/downloads/downloads.ts';
import type { Histories } from '../browse/histories.ts';
import { splitRepoAddress } from '../ui/addresses.ts';
import { archiveView } from './archive/archive-view.ts';
import { diffViews } from './diffs.ts';
import { feedView } from './feeds.ts';
import { fileViews, type FindReviewed } from './files.ts';
import { checkKeyUse, findCaller } from './serving/credentials.ts';
import { guardedRoute, segmentsOf } from './serving/guarded-route.ts';
import type { View } from './serving/view.ts';

const OWN_PATHS = new Set(['_admin', '_static']);
/** Large files and diffs, each by a process of its own. */
const MOST_READ_AT_ONCE = 8;

interface Match {
  view: View;
  /** The repository, as the address names it. */
  name: string;
  rest: string[];
}

interface Parts {
  settings: Settings;
  log: Log;
  site: SiteSettings;
  siteUrl: SiteUrl;
  users: Users;
  keys: Keys;
  authenticator: Authenticator;
  access: Access;
  catalog: Catalog;
  reads: ReadLog;
  backends: Backends;
  histories: Histories;
  downloads: Downloads;
  findReviewed: FindReviewed;
}

export function rawViews(parts: Parts): View[] {
  const lane = parts.downloads.lane(MOST_READ_AT_ONCE);
  return [...fileViews(parts, lane), ...diffViews(parts, lane), archiveView(parts), feedView(parts)];
}

/** Files, diffs, archives and feeds. Each view declares the level that it needs on the repository. */
export function rawRoute(parts: Parts, identify: Identify): Route {
  const { catalog, access } = parts;
  const views = new Map(rawViews(parts).map((view) => [view.segment, view]));

  /** Each way to read the address as a repository's name and a view. */
  function matchesOf(segments: string[], query: URLSearchParams): Match[] {
    return segments.flatMap((segment, at) => {
      const view = at > 0 && views.get(segment);
      if (!view) return [];
      const rest = segments.slice(at + 1);
      const isTaken = view.takes ? view.takes(rest, query) : rest.length > 0;
      return isTaken ? [{ view, name: segments.slice(0, at).join('/'), rest }] : [];
    });
  }

  async function answer(request: HttpRequest): Promise<HttpReply | undefined> {
    const segments = segmentsOf(request);
    const query = new URLSearchParams(request.query);
    const matches = OWN_PATHS.has(segments[0] ?? '') ? [] : matchesOf(segments, query);
    if (!matches[0]) return undefined;

    const caller = await findCaller(parts, identify, request, query);
    const isVisible = (object: Guarded | undefined): boolean =>
      object !== undefined && access.levelOn(object, caller) !== 'none';
    if (isVisible(catalog.findGroup(segments.join('/')))) return undefined;
    // An unreadable repository must not affect the answer, not even how the address is split: that would reveal it.
    const found = splitRepoAddress(catalog, segments);
    const known = isVisible(found?.repo) ? found : undefined;
    const match = known ? matches.find(({ rest }) => rest.length + 1 === known.rest.length) : matches[0];
    if (!match) return undefined;

    const { view, name, rest } = match;
    checkKeyUse(parts, view, request, query);
    const repo = access.requireRepo(caller, known?.repo, name, view.needs);
    return view.serve({ request, query, caller, repo, rest });
  }

  return guardedRoute(parts, answer);
}
