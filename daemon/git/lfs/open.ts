import { AppError, errorKinds } from '../../../schemas/errors.ts';
import type { Feature, Foundation } from '../../feature.ts';
import type { HttpReply, HttpRequest } from '../../http/exchange.ts';
import type { Route } from '../../http/http-server.ts';
import { explainError } from '../../system/log.ts';
import { Door } from '../../vcs/door.ts';
import { Git } from '../git-program.ts';
import { LFS_MEDIA, type LfsCall, lfsReply } from './exchange.ts';
import { LfsLocks } from './locks.ts';
import { LfsTokens } from './tokens.ts';
import { LfsTransfers } from './transfers.ts';

const ENDPOINT = /^(.+)\/info\/lfs\/(objects\/(?:batch|[\da-f]{64})|locks(?:\/verify|\/\w+\/unlock)?)$/;

/** Git LFS, below `<repository>/info/lfs`. Every request needs read access, and some say that they need more. */
export function openLfs(foundation: Foundation): Feature {
  const { settings, log, access, authenticator, visits } = foundation;
  const door = new Door(foundation);
  const tokens = new LfsTokens(foundation);
  const transfers = new LfsTransfers(foundation, tokens);
  const locks = new LfsLocks(foundation);

  async function admit(request: HttpRequest, repoPath: string): Promise<LfsCall> {
    const token = tokens.read(request.headers.get('authorization'), request.peerAddress);
    const caller = token?.caller ?? (await door.identify(request));
    const { repo } = door.admit(caller, repoPath, 'read', 'git');
    if (token && token.repoId !== repo.id)
      throw new AppError('forbidden', 'the token is for another repository');
    const visit = visits.open(caller, repo, request.signal);
    const { gitDir } = await Git.at(settings.git_path, visit.repo.path);
    const requireWrite = (): void => {
      access.requireRepo(caller, repo, repo.name, 'write');
      if (token && token.operation !== 'upload')
        throw new AppError('forbidden', 'the token is only for downloads');
    };
    const getsTokens = !authenticator.vouchedFor(request);
    return { request, caller, repo, visit, gitDir, token, requireWrite, getsTokens };
  }

  function serve(call: LfsCall, endpoint: string): HttpReply | Promise<HttpReply> {
    const { method, headers } = call.request;
    const [kind, name = ''] = endpoint.split('/');
    const isObject = kind === 'objects' && name !== 'batch';
    if (isObject && (method === 'GET' || method === 'HEAD')) return transfers.download(call, name);
    if (isObject && method === 'PUT') return transfers.upload(call, name);
    if (endpoint === 'locks' && method === 'GET') return locks.list(call);
    // A page on another site cannot send this content type.
    if (isObject || method !== 'POST' || !headers.get('content-type')?.startsWith(LFS_MEDIA))
      throw new AppError('invalid_input', `this is no request of Git LFS; a POST must be of ${LFS_MEDIA}`);
    if (kind === 'objects') return transfers.batch(call);
    if (endpoint === 'locks') return locks.create(call);
    return endpoint === 'locks/verify' ? locks.verify(call) : locks.release(call, name);
  }

  const route: Route = async (request) => {
    const [, repoPath, endpoint] = ENDPOINT.exec(request.path) ?? [];
    // A file of that name is shown at the same address.
    if (!repoPath || !endpoint || request.headers.get('accept')?.includes('text/html')) return undefined;
    try {
      return await serve(await admit(request, repoPath), endpoint);
    } catch (error) {
      const { code, message } = explainError(error, log);
      // At a 413 the client would halve its batch, again and again, and then hide the message.
      const status = code === 'limit_exceeded' ? 422 : errorKinds[code].http;
      return door.finish(lfsReply(status, { message }));
    }
  };
  return {
    methods: [],
    routes: [Object.assign(route, { takesAnyMethod: true })],
    close: () => transfers.close(),
  };
}
