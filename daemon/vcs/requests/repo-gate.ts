import { AppError, errorKinds } from '../../../schemas/errors.ts';
import type { RepoType } from '../../../schemas/history.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import { refuseOtherSites } from '../../base/http/cross-site.ts';
import type { HttpReply, HttpRequest } from '../../base/http/exchange.ts';
import type { Access } from '../../model/access/access.ts';
import type { Caller } from '../../model/accounts/caller.ts';
import type { Catalog } from '../../model/repos/catalog.ts';
import type { RepoRecord } from '../../model/repos/records.ts';
import type { Authenticator } from '../../model/sign-in/authenticator.ts';
import type { SiteSettings } from '../../model/site/site-settings.ts';
import { type Backends, systemNames } from '../contract/backends.ts';
import type { Pusher } from '../pushes/pusher.ts';
import type { Pushes } from '../pushes/pushes.ts';

interface Parts {
  settings: Settings;
  site: SiteSettings;
  authenticator: Authenticator;
  access: Access;
  catalog: Catalog;
  backends: Backends;
  pushes: Pushes;
}

/** Admits the HTTP requests of version control clients to a repository. */
export class RepoGate {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  async identify(request: HttpRequest): Promise<Caller> {
    const { authenticator } = this.#parts;
    const [header, address] = [request.headers.get('authorization'), request.peerAddress];
    const vouched = authenticator.vouchedFor(request);
    if (!vouched) return authenticator.fromHeader(header, address);
    // The web server also vouches for what another site's page makes a browser send.
    refuseOtherSites(request);
    try {
      return await authenticator.fromIdentity(vouched, address);
    } catch (refusal) {
      if (!(refusal instanceof AppError) || !authenticator.hasSecret(header)) throw refusal;
      // Its word opens no account of another method. As in Kallithea, that account's own password still does.
      return authenticator.fromHeader(header, address).catch(() => Promise.reject(refusal));
    }
  }

  /** `repoPath` is still percent-encoded. Without `type`, either system will do. */
  admit(
    caller: Caller,
    repoPath: string,
    level: 'read' | 'write',
    type?: RepoType,
  ): { repo: RepoRecord; moved: boolean } {
    const { catalog, access, backends } = this.#parts;
    const address = decodePath(repoPath);
    const found = catalog.findByAddress(address);
    const repo = access.requireRepo(caller, found?.repo, address, level);
    if (type && repo.type !== type)
      throw new AppError('not_found', `\`${repo.name}\` is a ${systemNames[repo.type]} repository`);
    backends.require(repo.type);
    return { repo, moved: found?.moved ?? false };
  }

  /** The same for a request to write. A user who may only read gets a receipt. */
  async admitWriter(
    caller: Caller,
    repoPath: string,
    cause: Pusher['cause'],
    type?: RepoType,
  ): Promise<{ repo: RepoRecord; moved: boolean }> {
    try {
      return this.admit(caller, repoPath, 'write', type);
    } catch (error) {
      if (!(error instanceof AppError && error.code === 'forbidden')) throw error;
      return this.#parts.pushes.refuse(
        { caller, repo: this.admit(caller, repoPath, 'read', type).repo, cause },
        error,
      );
    }
  }

  /** Gives a refusal the status or the challenge that the site has chosen. */
  finish(refusal: HttpReply): HttpReply {
    const { settings, site } = this.#parts;
    if (refusal.status === errorKinds.locked.http) return { ...refusal, status: settings.lock_ret_code };
    if (refusal.status !== 401) return refusal;
    const challenge = `Basic realm="${site.current.realm.replace(/["\\]/g, '\\$&')}"`;
    return { ...refusal, headers: { ...refusal.headers, 'www-authenticate': challenge } };
  }
}

function decodePath(path: string): string {
  try {
    return decodeURIComponent(path).split('/').filter(Boolean).join('/');
  } catch {
    throw new AppError('invalid_input', 'the URL is not valid percent-encoded UTF-8');
  }
}
