import type { Guarded } from '../access/levels.ts';
import type { Browsing } from '../browse/browsing.ts';
import type { HttpReply, HttpRequest } from '../http/exchange.ts';
import type { Route } from '../http/http-server.ts';
import type { Identify } from '../rpc/rpc-route.ts';
import { splitRepoAddress } from '../ui/addresses.ts';
import { archiveView } from './archive/archive-view.ts';
import { checkKeyUse, findCaller } from './credentials.ts';
import { diffViews } from './diffs.ts';
import { feedView } from './feeds.ts';
import { fileViews } from './files.ts';
import { guardedRoute, segmentsOf } from './guarded-route.ts';
import type { View } from './view.ts';

const OWN_PATHS = new Set(['_admin', '_static']);

interface Match {
  view: View;
  /** The repository, as the address names it. */
  name: string;
  rest: string[];
}

export function rawViews(browsing: Browsing): View[] {
  return [...fileViews(browsing), ...diffViews(browsing), archiveView(browsing), feedView(browsing)];
}

/** Files, diffs, archives and feeds. Each view declares the level that it needs on the repository. */
export function rawRoute(browsing: Browsing, identify: Identify): Route {
  const { catalog, access } = browsing;
  const views = new Map(rawViews(browsing).map((view) => [view.segment, view]));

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

    const caller = await findCaller(browsing, identify, request, query);
    const isVisible = (object: Guarded | undefined): boolean =>
      object !== undefined && access.levelOn(object, caller) !== 'none';
    if (isVisible(catalog.findGroup(segments.join('/')))) return undefined;
    // A repository that the caller may not read has no say in the answer, not even in how the address splits.
    const found = splitRepoAddress(catalog, segments);
    const known = isVisible(found?.repo) ? found : undefined;
    const match = known ? matches.find(({ rest }) => rest.length + 1 === known.rest.length) : matches[0];
    if (!match) return undefined;

    const { view, name, rest } = match;
    checkKeyUse(browsing, view, request, query);
    const repo = access.requireRepo(caller, known?.repo, name, view.needs);
    return view.serve({ request, query, caller, repo, rest });
  }

  return guardedRoute(browsing, answer);
}
