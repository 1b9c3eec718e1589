import type { Route } from '../../../base/http/http-server.ts';

/** Takes `url_prefix` off the path, for proxies that pass it on. */
export function underPrefix(prefix: string, route: Route): Route {
  if (prefix === '') return route;
  const inner: Route = (request) => {
    if (request.path === prefix) return Promise.resolve({ status: 302, headers: { location: `${prefix}/` } });
    const isUnder = request.path.startsWith(`${prefix}/`);
    return route(isUnder ? { ...request, path: request.path.slice(prefix.length) } : request);
  };
  return Object.assign(inner, { takesAnyMethod: route.takesAnyMethod });
}
