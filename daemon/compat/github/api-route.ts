import { readJsonBody } from '../../base/http/json-body.ts';
import type { Authenticator } from '../../model/sign-in/authenticator.ts';
import { repoObject, userObject } from './objects.ts';
import { commitEndpoints } from './commit-endpoints.ts';
import { API_PATH, repoNameFrom } from './names.ts';
import type { MethodTable } from '../../base/rpc/method-table.ts';
import { AppError, errorKinds } from '../../../schemas/errors.ts';
import type { Route } from '../../base/http/http-server.ts';
import { signedIn, type Caller } from '../../model/accounts/caller.ts';
import type { FactParts } from '../../features/team/payloads/facts.ts';
import { pullEndpoints } from './pull-endpoints.ts';
import { repoFor } from '../../features/team/review/rights.ts';
import type { Endpoint } from './endpoint.ts';
import { refuseOtherSites } from '../../base/http/cross-site.ts';
import type { Level } from '../../../schemas/permissions.ts';
import { jsonReply, type HttpReply, type HttpRequest } from '../../base/http/exchange.ts';
import { explainError } from '../../base/system/log.ts';
import type { SiteUrl } from '../../base/http/site-url.ts';
import { getRepo } from '../../../schemas/methods/repos.ts';

const DEFAULT_PAGE = 30;
const LARGEST_PAGE = 100;

const endpoints: Endpoint[] = [
  [
    'GET',
    /^$/,
    async (call) => {
      const has = (level: Level): boolean =>
        repoFor(call.parts, call.viewer, call.repo.id, level) !== undefined;
      return {
        ...(await repoObject(call, call.repo)),
        permissions: { pull: true, push: has('write'), admin: has('admin') },
      };
    },
  ],
  ...commitEndpoints,
  ...pullEndpoints,
];

interface Parts extends FactParts {
  siteUrl: SiteUrl;
  authenticator: Authenticator;
}

const unknownEndpoint = (): AppError =>
  new AppError('not_found', "Faliro does not have this part of GitHub's API");

function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw new AppError('not_found', 'the address is not valid');
  }
}

/** The items of one page, and the `Link` header that leads to the others. */
function paginate<Item>(all: readonly Item[], url: URL): [Item[], string] {
  const numberIn = (name: string, usual: number): number =>
    Math.max(0, Math.floor(Number(url.searchParams.get(name)))) || usual;
  const [page, size] = [numberIn('page', 1), Math.min(numberIn('per_page', DEFAULT_PAGE), LARGEST_PAGE)];
  const last = Math.ceil(all.length / size);
  const others = {
    ...(page < last && { next: page + 1, last }),
    ...(page > 1 && { prev: page - 1, first: 1 }),
  };
  const links = Object.entries(others).map(([relation, number]) => {
    const other = new URL(url);
    other.searchParams.set('page', String(number));
    return `<${other.href}>; rel="${relation}"`;
  });
  return [all.slice((page - 1) * size, page * size), links.join(', ')];
}

/**
 * `/_admin/github`: the part of GitHub's REST API that build servers use. Whatever is below a repository takes what
 * `repo.get` takes, and each change is made by one of our own methods. Cookies count for nothing.
 */
export function githubApiRoute(parts: Parts, table: MethodTable<Caller>): Route {
  const { authenticator, catalog, settings, siteUrl, log } = parts;

  async function answer(request: HttpRequest, path: string): Promise<HttpReply> {
    const { method, headers, peerAddress } = request;
    const base = siteUrl.baseFor(request);
    const api = base + API_PATH;
    if (method === 'GET' && path === '')
      return jsonReply(200, {
        current_user_url: `${api}/user`,
        repository_url: `${api}/repos/{owner}/{repo}`,
        rate_limit_url: `${api}/rate_limit`,
      });

    // A browser may remember a password, and send it along for another site.
    if (method !== 'GET' && /^basic /i.test(headers.get('authorization') ?? '')) refuseOtherSites(request);
    const viewer = await authenticator.fromHeader(
      headers.get('authorization')?.replace(/^token /i, 'Bearer '),
      peerAddress,
    );
    const view = { parts, base, viewer };
    if (method === 'GET' && path === '/user') return jsonReply(200, userObject(view, signedIn(viewer).id));

    const [, owner, leaf, rest = ''] = /^\/repos\/([^/]+)\/([^/]+)(\/.*)?$/.exec(path) ?? [];
    const below = decode(rest);
    const endpoint = endpoints.find(([verb, pattern]) => verb === method && pattern.test(below));
    if (!owner || !leaf || !endpoint) throw unknownEndpoint();
    // The error for a repository that the caller cannot see must not give away the name of its group.
    const { id } = await table
      .call(getRepo, { repo: repoNameFrom(catalog, decode(owner), decode(leaf)) }, viewer)
      .catch((error: unknown) => {
        const isUnseen = error instanceof AppError && ['not_found', 'invalid_input'].includes(error.code);
        throw isUnseen
          ? new AppError('not_found', `repository \`${decode(owner)}/${decode(leaf)}\` does not exist`)
          : error;
      });

    const [, pattern, respond] = endpoint;
    const url = new URL(`${api}${path}?${request.query}`);
    const added: Record<string, string> = {};
    const result = await respond({
      ...view,
      repo: catalog.requireRepo(id),
      captured: pattern.exec(below)![1] ?? '',
      query: url.searchParams,
      body: (shape) => readJsonBody(request, shape, settings),
      rpc: (called, params) => table.call(called, params, viewer),
      pageOf(all) {
        const [items, link] = paginate(all, url);
        if (link) added['link'] = link;
        return items;
      },
    });
    return result ? jsonReply(method === 'POST' ? 201 : 200, result, added) : { status: 204 };
  }

  const route: Route = async (request) => {
    if (request.path !== API_PATH && !request.path.startsWith(`${API_PATH}/`)) return undefined;
    try {
      // Clients that expect GitHub Enterprise add its usual path to whatever base URL they are given.
      return await answer(
        request,
        request.path.slice(API_PATH.length).replace(/^\/api\/v3(?=\/|$)|\/$/g, ''),
      );
    } catch (error) {
      const { code, message } = explainError(error, log);
      await request.body.discard(settings.max_rpc_size);
      return jsonReply(code === 'invalid_input' ? 422 : errorKinds[code].http, { message });
    }
  };
  return Object.assign(route, { takesAnyMethod: true });
}
