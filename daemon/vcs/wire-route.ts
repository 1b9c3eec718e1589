import { errorKinds } from '../../schemas/errors.ts';
import { signedIn } from '../access/access.ts';
import type { Core } from '../core.ts';
import { type HttpReply, type HttpRequest, textReply } from '../http/exchange.ts';
import type { Route } from '../http/http-server.ts';
import { explainError } from '../system/log.ts';
import type { Backend, WireCall } from './backend.ts';
import { Door } from './door.ts';
import type { Visits } from './visits.ts';

/** Requests of git and hg. Each needs the level that its back end declares for it. */
export function wireRoute(core: Core, visits: Visits): Route {
  const { log, backends } = core;
  const door = new Door(core);

  async function serve(backend: Backend, call: WireCall, request: HttpRequest): Promise<HttpReply> {
    const caller = await door.identify(request);
    if (call.needs === 'identity') signedIn(caller);
    const { repo, moved } = door.admit(
      caller,
      call.repoPath,
      call.needs === 'write' ? 'write' : 'read',
      backend.type,
    );
    // Both clients open with a GET, and follow its redirect. An upload is served where it arrives.
    if (moved && request.method === 'GET') return redirect(request, call, repo.name);
    return call.serve(visits.open(caller, repo, request.signal));
  }

  return async (request) => {
    for (const backend of backends.available) {
      const call = await backend.claim(request);
      if (!call) continue;
      try {
        return await serve(backend, call, request);
      } catch (error) {
        return door.finish(await call.refuse(explainError(error, log)));
      }
    }
    const missing = backends.missingFor(request.headers.get('user-agent') ?? '');
    if (!missing) return undefined;
    const reason = `${missing} is off on this server`;
    return { ...textReply(errorKinds.unavailable.http, reason), reason };
  };
}

/** The new address is relative, so that it holds behind any proxy and the client keeps its credentials. */
function redirect({ path, query }: HttpRequest, call: WireCall, name: string): HttpReply {
  const up = '../'.repeat(path.split('/').length - 2) || './';
  const location = `${up}${name.split('/').map(encodeURIComponent).join('/')}${path.slice(call.repoPath.length)}?${query}`;
  return textReply(301, `the repository is now \`${name}\``, { location, 'cache-control': 'no-store' });
}
