import { AppError, errorKinds } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { HttpReply, HttpRequest } from '../../../base/http/exchange.ts';
import type { Route } from '../../../base/http/http-server.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Keys } from '../../../model/accounts/keys.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Authenticator } from '../../../model/sign-in/authenticator.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Pushes } from '../../../vcs/pushes/pushes.ts';
import { RepoGate } from '../../../vcs/requests/repo-gate.ts';
import type { RepoRequests } from '../../../vcs/requests/repo-requests.ts';
import { LargeFileIntake } from '../../../vcs/staging/large-files.ts';
import type { Feature } from '../../feature.ts';
import type { FileLocks } from '../file-locks/file-locks.ts';
import { LFS_MEDIA, type LfsCall, lfsReply } from './exchange.ts';
import { LfsLocks } from './locks.ts';
import { LfsTokens } from './tokens.ts';
import { LfsTransfers } from './transfers.ts';

/** Mercurial's client puts `/.git` after the repository's URL. */
const ENDPOINT =
  /^(.+?)(?:\/\.git)?\/info\/lfs\/(objects\/(?:batch|[\da-f]{64})|locks(?:\/verify|\/\w+\/unlock)?)$/;

interface Parts {
  settings: Settings;
  log: Log;
  instanceKey: InstanceKey;
  site: SiteSettings;
  siteUrl: SiteUrl;
  keys: Keys;
  authenticator: Authenticator;
  access: Access;
  catalog: Catalog;
  backends: Backends;
  pushes: Pushes;
  repoRequests: RepoRequests;
}

/** Git LFS for both systems, below `<repository>/info/lfs`. Every request needs read access, and some say that they need more. */
export function openLfs(parts: Parts, fileLocks: FileLocks): Feature & { intake: LargeFileIntake } {
  const { log, access, authenticator, repoRequests } = parts;
  const gate = new RepoGate(parts);
  const tokens = new LfsTokens(parts);
  const intake = new LargeFileIntake(log);
  const transfers = new LfsTransfers({ ...parts, tokens, intake });
  const locks = new LfsLocks(parts.settings, fileLocks);

  async function admit(request: HttpRequest, repoPath: string): Promise<LfsCall> {
    const token = tokens.read(request.headers.get('authorization'), request.peerAddress);
    const caller = token?.caller ?? (await gate.identify(request));
    const { repo } = gate.admit(caller, repoPath, 'read');
    if (token && token.repoId !== repo.id)
      throw new AppError('forbidden', 'the token is for another repository');
    const repoRequest = repoRequests.open(caller, repo, request.signal, 'largeFile');
    const objects = await parts.backends.require(repo.type).largeFiles(repoRequest.repo.path);
    const requireWrite = (): void => {
      access.requireRepo(caller, repo, repo.name, 'write');
      if (token && token.operation !== 'upload')
        throw new AppError('forbidden', 'the token is only for downloads');
    };
    const admitUpload = async (): Promise<void> => {
      repoRequest.requireLeader();
      await gate.admitWriter(caller, repoPath, 'largeFile');
      requireWrite();
    };
    const getsTokens = !authenticator.vouchedFor(request);
    return { request, caller, repo, repoRequest, objects, token, requireWrite, admitUpload, getsTokens };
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
      // Mercurial shows only the status line.
      return gate.finish({ ...lfsReply(status, { message }), reason: message });
    }
  };
  return {
    methods: [],
    routes: [Object.assign(route, { takesAnyMethod: true })],
    intake,
    close: () => intake.close(),
  };
}
