import { errorKinds } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import { type HttpReply, type HttpRequest, textReply } from '../../base/http/exchange.ts';
import type { Route } from '../../base/http/http-server.ts';
import type { Store } from '../../base/store/store.ts';
import { explainError, type Log } from '../../base/system/log.ts';
import type { Access } from '../../model/access/access.ts';
import { signedIn } from '../../model/accounts/caller.ts';
import type { Catalog } from '../../model/repos/catalog.ts';
import type { Authenticator } from '../../model/sign-in/authenticator.ts';
import type { SiteSettings } from '../../model/site/site-settings.ts';
import type { Backend, WireCall } from '../contract/backend.ts';
import type { Backends } from '../contract/backends.ts';
import type { Pushes } from '../pushes/pushes.ts';
import { RepoGate } from './repo-gate.ts';
import type { RepoRequests } from './repo-requests.ts';

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  site: SiteSettings;
  authenticator: Authenticator;
  access: Access;
  catalog: Catalog;
  backends: Backends;
  pushes: Pushes;
}

/** Requests of git and hg. Each needs the level that its back end declares for it. */
export function wireRoute(parts: Parts, repoRequests: RepoRequests): Route {
  const { log, backends } = parts;
  const gate = new RepoGate(parts);

  async function serve(backend: Backend, call: WireCall, request: HttpRequest): Promise<HttpReply> {
    // Any node can ask a client for its password.
    if (call.needs === 'write' && request.headers.has('authorization')) parts.store.requireLeader();
    const caller = await gate.identify(request);
    if (call.needs === 'identity') signedIn(caller);
    const { repo, moved } =
      call.needs === 'write'
        ? await gate.admitWriter(caller, call.repoPath, 'push', backend.type)
        : gate.admit(caller, call.repoPath, 'read', backend.type);
    // An upload is served where it arrives.
    if (moved && request.method === 'GET' && call.takesRedirect) return redirect(request, call, repo.name);
    return call.serve(repoRequests.open(caller, repo, request.signal, 'push', request));
  }

  return async (request) => {
    for (const backend of backends.available) {
      const call = await backend.claim(request);
      if (!call) continue;
      try {
        return await serve(backend, call, request);
      } catch (error) {
        const refusal = gate.finish(await call.refuse(explainError(error, log)));
        const isWrongPassword =
          refusal.status === 401 && parts.authenticator.hasSecret(request.headers.get('authorization'));
        return isWrongPassword ? { ...refusal, status: Number(parts.settings.auth_ret_code) } : refusal;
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
