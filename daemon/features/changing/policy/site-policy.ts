import { type Caller, signedIn } from '../../../model/accounts/caller.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type { PushRules, RequestRules } from '../../../vcs/contract/rules.ts';
import type { Policy, PushAction } from '../../../vcs/requests/repo-requests.ts';
import type { FetchPolicy } from './fetch-policy.ts';
import { type PolicyParts, PushPolicy } from './push-policy.ts';
import type { Allowance } from './quotas.ts';

/** Applies locks, protections, quotas and hooks to repoRequests, whatever their transport. */
export class SitePolicy implements Policy {
  readonly #parts: PolicyParts;
  readonly #fetches: FetchPolicy;

  constructor(parts: PolicyParts, fetches: FetchPolicy) {
    this.#parts = parts;
    this.#fetches = fetches;
  }

  forRequest(caller: Caller, repo: RepoRecord): RequestRules {
    const { locks, hooks } = this.#parts;
    // Clients send a password only when asked, and a lock depends on who they are.
    if (repo.enableLocking || repo.lock) signedIn(caller);
    return {
      hgrcHooks: () =>
        hooks
          .activeFor(repo)
          .filter(({ trigger }) => trigger === 'hgrc')
          .map(({ name, command }) => [name, command]),
      admitQuery: () => locks.enforce(repo, caller),
      admitPush: async (bytes = 0) => {
        const allowance = await this.#admitPush(caller, repo.id);
        allowance?.end(false);
        allowance?.check(bytes);
      },
      beginPullStep: (step) => this.#fetches.beginStep(caller, repo.id, step),
    };
  }

  async beginPush(caller: Caller, repo: RepoRecord, action: PushAction): Promise<PushRules> {
    const allowance = await this.#admitPush(caller, repo.id);
    const hookEnv = this.hookEnv(caller, repo, action);
    return new PushPolicy(this.#parts, { caller, repo, action, hookEnv, allowance });
  }

  hookEnv({ user, address }: Caller, repo: RepoRecord, action: PushAction | 'pull'): Record<string, string> {
    const { lock } = repo;
    const extras = JSON.stringify({
      username: user?.username ?? 'default',
      ip: address,
      repository: repo.name,
      scm: repo.type,
      action,
      config: this.#parts.settings.configFile,
      make_lock: null,
      locked_by: lock ? [lock.userId, lock.since / 1000] : [null, null],
    });
    return {
      REMOTE_USER: user?.username ?? '',
      REMOTE_ADDR: address,
      FALIRO_REPO: repo.name,
      KALLITHEA_EXTRAS: extras,
      RC_SCM_DATA: extras,
    };
  }

  #admitPush(caller: Caller, repoId: number): Promise<Allowance | undefined> {
    const { locks, quotas } = this.#parts;
    const repo = this.#parts.catalog.requireRepo(repoId);
    locks.enforce(repo, caller);
    return quotas.allow(repo);
  }
}
