import { AppError } from '../../../schemas/errors.ts';
import { atLeast } from '../../../schemas/levels.ts';
import type { Store } from '../../base/store/store.ts';
import type { Access } from '../../model/access/access.ts';
import type { Caller } from '../../model/accounts/caller.ts';
import type { Catalog } from '../../model/repos/catalog.ts';
import type { RepoRecord } from '../../model/repos/records.ts';
import type { RepoRequest } from '../contract/backend.ts';
import type { Policy } from '../contract/rules.ts';
import type { Pushes } from '../pushes/pushes.ts';
import type { HttpRequest } from '../../base/http/exchange.ts';
import type { SiteUrl } from '../../base/http/site-url.ts';

interface Parts {
  store: Store;
  catalog: Catalog;
  access: Access;
  policy: Policy;
  pushes: Pushes;
  siteUrl: SiteUrl;
}

/** Gives an authorised client's request what a back end needs, whatever the transport. */
export class RepoRequests {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  open(
    caller: Caller,
    repo: RepoRecord,
    signal: AbortSignal,
    cause: 'push' | 'upload' | 'largeFile' = 'push',
    request?: HttpRequest,
  ): RepoRequest {
    const { store, catalog, access, policy, pushes, siteUrl } = this.#parts;
    const siteBase = request && (() => siteUrl.baseFor(request));
    const pusher = { caller, repo, cause };
    return {
      repo: { id: repo.id, name: repo.name, path: catalog.pathOf(repo) },
      pusher: { username: caller.user?.username, address: caller.address },
      canWrite: atLeast(access.levelOn(repo, caller), 'write'),
      hookEnv: policy.hookEnv(caller, repo, 'fetch'),
      rules: policy.forRequest(caller, repo),
      signal,
      requireLeader: () => store.requireLeader(),
      confirmPlace() {
        if (catalog.findRepo(repo.id)?.name !== repo.name)
          throw new AppError('unavailable', `\`${repo.name}\` has just been moved or deleted; try again`);
      },
      async admitPush(...sizes) {
        store.requireLeader();
        await pushes.foresee(pusher, ...sizes).catch((error: unknown) => pushes.refuse(pusher, error));
      },
      receive: (upload, stage) => pushes.receive({ ...pusher, ...upload, signal, siteBase }, stage),
      receiveFile: (upload, stage) =>
        pushes.receive({ ...pusher, ...upload, signal, cause: 'largeFile' }, stage),
    };
  }
}
