import { AppError } from '../../schemas/errors.ts';
import { atLeast } from '../../schemas/permissions.ts';
import type { Access } from '../access/access.ts';
import type { Caller } from '../accounts/authenticator.ts';
import type { Pushes } from '../push/pushes.ts';
import type { Catalog } from '../repos/catalog.ts';
import type { RepoRecord } from '../repos/records.ts';
import type { Visit } from './backend.ts';
import type { PushRules, VisitRules } from './rules.ts';

/** In Kallithea's words: a client's push, an edit in the browser, or the server's pull from a remote. */
export type PushAction = 'push' | 'push_local' | 'push_remote';

/** The site's rules. Each method throws an AppError to turn the caller away. */
export interface Policy {
  visit(caller: Caller, repo: RepoRecord): VisitRules;
  /** The result must be settled. */
  beginPush(caller: Caller, repo: RepoRecord, action: PushAction): Promise<PushRules>;
  hookEnv(caller: Caller, repo: RepoRecord, action: PushAction | 'pull'): Record<string, string>;
}

/** Gives an authorised caller's request what a back end needs, whatever the transport. */
export class Visits {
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

  open(caller: Caller, repo: RepoRecord, signal: AbortSignal, action: PushAction = 'push'): Visit {
    const policy = this.#policy;
    if (!policy) throw new Error('a visit came before the policy was opened');
    const path = this.#catalog.pathOf(repo);
    return {
      repo: { id: repo.id, name: repo.name, path },
      username: caller.user?.username,
      canWrite: atLeast(this.#access.levelOn(repo, caller), 'write'),
      hookEnv: policy.hookEnv(caller, repo, 'pull'),
      rules: policy.visit(caller, repo),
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
