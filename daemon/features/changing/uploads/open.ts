import { AppError, errorKinds } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { Scheduler } from '../../../base/background/scheduler.ts';
import { type HttpReply, type HttpRequest, jsonReply, textReply } from '../../../base/http/exchange.ts';
import type { Route } from '../../../base/http/http-server.ts';
import { readJsonBody } from '../../../base/http/json-body.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import type { DataFolder } from '../../../base/store/data-folder.ts';
import type { Store } from '../../../base/store/store.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import { signedIn } from '../../../model/accounts/caller.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Authenticator } from '../../../model/sign-in/authenticator.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import type { Pushes } from '../../../vcs/pushes/pushes.ts';
import { RepoGate } from '../../../vcs/requests/repo-gate.ts';
import type { RepoRequests } from '../../../vcs/requests/repo-requests.ts';
import type { LargeFileIntake } from '../../../vcs/staging/large-files.ts';
import type { Feature } from '../../feature.ts';
import { Deliveries } from './deliveries.ts';
import { Delivery, PIECE_MEDIA, TUS_VERSION, UPLOADS_PATH } from './protocol.ts';
import type { UploadRecord, UploadRecords } from './records.ts';
import { noSuchUpload, UploadFiles } from './upload-files.ts';

const ADDRESS = new RegExp(`^(.+)${UPLOADS_PATH}(?:/([\\da-f]{32})(/push)?)?$`);
const SWEEP_MS = 60_000;

const stateOf = ({ offset, length, expiresAt }: UploadRecord): Record<string, string> => ({
  'upload-offset': String(offset),
  'upload-length': String(length),
  'upload-expires': new Date(expiresAt).toUTCString(),
  'cache-control': 'no-store',
});

function countIn({ headers }: HttpRequest, name: string): number {
  const text = headers.get(name.toLowerCase()) ?? '';
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new AppError('invalid_input', `${name} must be a number of bytes`);
}

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  site: SiteSettings;
  siteUrl: SiteUrl;
  authenticator: Authenticator;
  access: Access;
  catalog: Catalog;
  backends: Backends;
  folder: DataFolder;
  pushes: Pushes;
  repoRequests: RepoRequests;
  largeFiles: LargeFileIntake;
}

/** Resumable uploads. Each request needs a user who may write to the repository, and sees only their own. */
export function openUploads(parts: Parts, uploads: UploadRecords): Feature {
  const { settings, log, repoRequests, siteUrl } = parts;
  const gate = new RepoGate(parts);
  const files = new UploadFiles(parts, uploads);
  const deliveries = new Deliveries({ ...parts, gate }, uploads, files);

  async function serve(
    request: HttpRequest,
    method: string,
    [, repoPath = '', name, push]: string[],
  ): Promise<HttpReply> {
    const caller = await gate.identify(request);
    const user = signedIn(caller);
    const { repo } =
      method === 'POST'
        ? await gate.admitWriter(caller, repoPath, 'upload')
        : gate.admit(caller, repoPath, 'write');
    if (!name && method === 'POST') {
      const repoRequest = repoRequests.open(caller, repo, request.signal, 'upload');
      const made = await files.create(repoRequest, user.id, countIn(request, 'Upload-Length'));
      const location = `${siteUrl.reachedAt(request)}${request.path}/${made.name}`;
      return { status: 201, headers: { location, ...stateOf(made) } };
    }
    const { id, userId, repoId } = (name && uploads.records.find('name', name)) || {};
    if (id === undefined || userId !== user.id || repoId !== repo.id) throw noSuchUpload();
    switch (method + (push ?? '')) {
      case 'HEAD':
        return { status: 200, headers: stateOf(await files.settled(id)) };
      case 'PATCH':
        if (request.headers.get('content-type') !== PIECE_MEDIA)
          return textReply(415, `a piece must be of ${PIECE_MEDIA}`);
        return {
          status: 204,
          headers: stateOf(await files.append(id, countIn(request, 'Upload-Offset'), request.body)),
        };
      case 'DELETE':
        await files.remove(id);
        deliveries.forget(id);
        return { status: 204 };
      case 'POST/push': {
        const delivery = await readJsonBody(request, Delivery, settings);
        const outcome = await deliveries.deliver(await files.settled(id), delivery, { caller, repo });
        if (outcome === 'lost') return textReply(410, 'the server was restarted during the push');
        return outcome === 'running'
          ? textReply(202, 'the push is running; ask again')
          : jsonReply(200, outcome);
      }
      default:
        return textReply(405, 'an upload takes HEAD, PATCH and DELETE', { allow: 'HEAD, PATCH, DELETE' });
    }
  }

  async function answer(request: HttpRequest, address: string[]): Promise<HttpReply> {
    const method = request.headers.get('x-http-method-override') ?? request.method;
    const versions = { 'tus-version': TUS_VERSION['tus-resumable'] };
    if (method === 'OPTIONS') {
      const offer = {
        'tus-extension': 'creation,expiration,termination',
        'tus-max-size': `${settings.max_request_body_size}`,
      };
      return { status: 204, headers: { ...versions, ...offer } };
    }
    if (request.headers.get('tus-resumable') !== versions['tus-version'])
      return textReply(412, 'only tus 1.0.0 is spoken', versions);
    try {
      return await serve(request, method, address);
    } catch (error) {
      const { code, message } = explainError(error, log);
      return gate.finish(textReply(errorKinds[code].http, message));
    }
  }

  const route: Route = async (request) => {
    // No page on another site can send this header, and no page of ours has it.
    const isTus = request.headers.has('tus-resumable') || request.method === 'OPTIONS';
    const address = isTus && ADDRESS.exec(request.path);
    if (!address) return undefined;
    parts.store.requireLeader();
    const reply = await answer(request, address);
    return { ...reply, headers: { ...reply.headers, ...TUS_VERSION } };
  };

  const intervalMs = Math.min(SWEEP_MS, settings.upload_expiry);
  const expiry = Scheduler.every('removing expired uploads', intervalMs, () => files.sweep(), log);
  return {
    methods: [],
    routes: [Object.assign(route, { takesAnyMethod: true })],
    background: expiry,
  };
}
