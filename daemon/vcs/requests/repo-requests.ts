import { AppError } from '../../../schemas/errors.ts';
import { atLeast } from '../../../schemas/permissions.ts';
import type { Access } from '../../model/access/access.ts';
import type { Caller } from '../../model/accounts/caller.ts';
import type { Catalog } from '../../model/repos/catalog.ts';
import type { RepoRecord } from '../../model/repos/records.ts';
import type { RepoRequest } from '../contract/backend.ts';
import type { PushRules, RequestRules } from '../contract/rules.ts';
import type { Pushes } from '../pushes/pushes.ts';

/** In Kallithea's words: a client's push, an edit in the browser, or the server's pull from a remote. */
export type PushAction = 'push' | 'push_local' | 'push_remote';

/** The site's rules. Each method throws an AppError to turn the caller away. */
export interface Policy {
  forRequest(caller: Caller, repo: RepoRecord): RequestRules;
  /** The result must be settled. */
  beginPush(caller: Caller, repo: RepoRecord, action: PushAction): Promise<PushRules>;
  hookEnv(caller: Caller, repo: RepoRecord, action: PushAction | 'pull'): Record<string, string>;
}

/** Gives an authorised caller's request what a back end needs, whatever the transport. */
export class RepoRequests {
  readonly #catalog: Catalog;
  readonly #access: Access;
  readonly #pushes: Pushes;
  #policy: Policy | undefined;

  constructor(catalog: Catalog, access: Access, pushes: Pushes) {
    this.#catalog = catalog;
    this.#access = access;
    this.#pushes = pushes;
  }

  obey(policy: Policy): void {
    this.#policy = policy;
  }

  open(caller: Caller, repo: RepoRecord, signal: AbortSignal, action: PushAction = 'push'): RepoRequest {
    const policy = this.#policy;
    if (!policy) throw new Error('a repoRequest came before the policy was opened');
    const path = this.#catalog.pathOf(repo);
    return {
      repo: { id: repo.id, name: repo.name, path },
      username: caller.user?.username,
      canWrite: atLeast(this.#access.levelOn(repo, caller), 'write'),
      hookEnv: policy.hookEnv(caller, repo, 'pull'),
      rules: policy.forRequest(caller, repo),
      signal,
      confirmPlace: () => {
        if (this.#catalog.findRepo(repo.id)?.name !== repo.name)
          throw new AppError('unavailable', `\`${repo.name}\` has just been moved or deleted; try again`);
      },
      beginPush: async (body, declaredSize) => {
        this.#access.requireRepo(caller, repo, repo.name, 'write');
        const hookEnv = policy.hookEnv(caller, repo, action);
        const rules = await policy.beginPush(caller, repo, action);
        try {
          return await this.#pushes.begin({ caller, repo, path, hookEnv, rules, signal, body, declaredSize });
        } catch (error) {
          await rules.settle();
          throw error;
        }
      },
    };
  }
}
