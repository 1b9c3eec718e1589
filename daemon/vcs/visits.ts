import { atLeast } from '../../schemas/permissions.ts';
import type { Access } from '../access/access.ts';
import type { Caller } from '../accounts/authenticator.ts';
import type { Pushes } from '../push/pushes.ts';
import type { Catalog } from '../repos/catalog.ts';
import type { RepoRecord } from '../repos/records.ts';
import type { Visit } from './backend.ts';

/** Gives an authorised caller's request what a back end needs, whatever the transport. */
export class Visits {
  readonly #catalog: Catalog;
  readonly #access: Access;
  readonly #pushes: Pushes;

  constructor(catalog: Catalog, access: Access, pushes: Pushes) {
    this.#catalog = catalog;
    this.#access = access;
    this.#pushes = pushes;
  }

  open(caller: Caller, repo: RepoRecord, signal: AbortSignal): Visit {
    const path = this.#catalog.pathOf(repo);
    const username = caller.user?.username;
    const hookEnv = { REMOTE_USER: username ?? '', REMOTE_ADDR: caller.address, FALIRO_REPO: repo.name };
    return {
      repo: { id: repo.id, name: repo.name, path },
      username,
      canWrite: atLeast(this.#access.levelOn(repo, caller), 'write'),
      hookEnv,
      signal,
      beginPush: async (body, declaredSize) => {
        this.#access.requireRepo(caller, repo, repo.name, 'write');
        return this.#pushes.begin({ caller, repo, path, hookEnv, signal, body, declaredSize });
      },
    };
  }
}
