import { AppError } from '../../schemas/errors.ts';
import type { Settings } from '../../schemas/settings/index.ts';
import { type Access, signedIn } from '../access/access.ts';
import type { Authenticator } from '../accounts/authenticator.ts';
import type { HttpReply, HttpRequest } from '../http/exchange.ts';
import type { Route } from '../http/http-server.ts';
import type { Catalog } from '../repos/catalog.ts';
import { explainError, type Log } from '../system/log.ts';
import type { Backend, WireCall } from './backend.ts';
import { type Backends, systemNames } from './backends.ts';
import type { Visits } from './visits.ts';

interface Parts {
  settings: Settings;
  log: Log;
  backends: Backends;
  authenticator: Authenticator;
  access: Access;
  catalog: Catalog;
  visits: Visits;
}

/** Requests of git and hg. Each needs the level that its back end declares for it. */
export function wireRoute({ settings, log, backends, authenticator, access, catalog, visits }: Parts): Route {
  const challenge = `Basic realm="${settings.realm.replace(/["\\]/g, '\\$&')}"`;

  async function serve(backend: Backend, call: WireCall, request: HttpRequest): Promise<HttpReply> {
    const caller = await authenticator.fromHeader(request.headers.get('authorization'), request.peerAddress);
    if (call.needs === 'identity') signedIn(caller);
    const address = decodePath(call.repoPath);
    const level = call.needs === 'write' ? 'write' : 'read';
    const repo = access.requireRepo(caller, catalog.findByAddress(address), address, level);
    if (repo.type !== backend.type) {
      throw new AppError('not_found', `\`${repo.name}\` is a ${systemNames[repo.type]} repository`);
    }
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
        return reply.status === 401
          ? { ...reply, headers: { ...reply.headers, 'www-authenticate': challenge } }
          : reply;
      }
    }
    return undefined;
  };
}

function decodePath(path: string): string {
  try {
    return decodeURIComponent(path).split('/').filter(Boolean).join('/');
  } catch {
    throw new AppError('invalid_input', 'the URL is not valid percent-encoded UTF-8');
  }
}
