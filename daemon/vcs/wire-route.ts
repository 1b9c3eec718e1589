import { AppError, errorKinds } from '../../schemas/errors.ts';
import { signedIn } from '../access/access.ts';
import type { Caller } from '../accounts/authenticator.ts';
import type { Core } from '../core.ts';
import { refuseOtherSites } from '../http/cross-site.ts';
import { type HttpReply, type HttpRequest, textReply } from '../http/exchange.ts';
import type { Route } from '../http/http-server.ts';
import { explainError } from '../system/log.ts';
import type { Backend, WireCall } from './backend.ts';
import { systemNames } from './backends.ts';
import type { Visits } from './visits.ts';

/** Requests of git and hg. Each needs the level that its back end declares for it. */
export function wireRoute(
  { settings, site, log, backends, authenticator, access, catalog }: Core,
  visits: Visits,
): Route {
  const challenge = (): string => `Basic realm="${site.current.realm.replace(/["\\]/g, '\\$&')}"`;

  function identify(request: HttpRequest): Promise<Caller> {
    const vouched = authenticator.vouchedFor(request);
    if (!vouched) return authenticator.fromHeader(request.headers.get('authorization'), request.peerAddress);
    // The web server also vouches for what another site's page makes a browser send.
    refuseOtherSites(request);
    return authenticator.fromIdentity(vouched, request.peerAddress);
  }

  async function serve(backend: Backend, call: WireCall, request: HttpRequest): Promise<HttpReply> {
    const caller = await identify(request);
    if (call.needs === 'identity') signedIn(caller);
    const address = decodePath(call.repoPath);
    const found = catalog.findByAddress(address);
    const repo = access.requireRepo(caller, found?.repo, address, call.needs === 'write' ? 'write' : 'read');
    if (repo.type !== backend.type) {
      throw new AppError('not_found', `\`${repo.name}\` is a ${systemNames[repo.type]} repository`);
    }
    // Both clients open with a GET, and follow its redirect. An upload is served where it arrives.
    if (found?.moved && request.method === 'GET') return redirect(request, call, repo.name);
    return call.serve(visits.open(caller, repo, request.signal));
  }

  return async (request) => {
    for (const backend of backends.available) {
      const call = await backend.claim(request);
      if (!call) continue;
      try {
        return await serve(backend, call, request);
      } catch (error) {
        const reply = await call.refuse(explainError(error, log));
        if (reply.status === errorKinds.locked.http) return { ...reply, status: settings.lock_ret_code };
        return reply.status === 401
          ? { ...reply, headers: { ...reply.headers, 'www-authenticate': challenge() } }
          : reply;
      }
    }
    const missing = backends.missingFor(request.headers.get('user-agent') ?? '');
    if (!missing) return undefined;
    const reason = `${missing} is off on this server`;
    return { ...textReply(errorKinds.unavailable.http, reason), reason };
  };
}

function decodePath(path: string): string {
  try {
    return decodeURIComponent(path).split('/').filter(Boolean).join('/');
  } catch {
    throw new AppError('invalid_input', 'the URL is not valid percent-encoded UTF-8');
  }
}

/** The new address is relative, so that it holds behind any proxy and the client keeps its credentials. */
function redirect({ path, query }: HttpRequest, call: WireCall, name: string): HttpReply {
  const up = '../'.repeat(path.split('/').length - 2) || './';
  const location = `${up}${name.split('/').map(encodeURIComponent).join('/')}${path.slice(call.repoPath.length)}?${query}`;
  return textReply(301, `the repository is now \`${name}\``, { location, 'cache-control': 'no-store' });
}
