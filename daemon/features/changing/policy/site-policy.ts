import type { PushCause } from '../../../../schemas/events/index.ts';
import type { NamedRef } from '../../../../schemas/revisions.ts';
import type { Origin, Store, Transaction } from '../../../base/store/store.ts';
import { type Caller, signedIn } from '../../../model/accounts/caller.ts';
import type { RepoRecord } from '../../../model/repos/records.ts';
import type {
  Allowance,
  FileGuard,
  MergeClaim,
  Policy,
  PushHooks,
  RefGuard,
  RequestRules,
} from '../../../vcs/contract/rules.ts';
import type { FileLocks } from '../file-locks/file-locks.ts';
import type { FetchPolicy } from './fetch-policy.ts';
import type { Locks } from './locks.ts';
import type { Protections } from './protections.ts';
import { type HookParts, SiteHooks } from './push-hooks.ts';
import type { MergeRules } from '../../../../schemas/methods/protections.ts';

interface Parts extends HookParts {
  store: Store;
  locks: Locks;
  fileLocks: FileLocks;
  protections: Protections;
  fetches: FetchPolicy;
  pullRequestsOf: (repoId: number) => Pick<RequestRules, 'isSourceOf' | 'offers'>;
}

/** The `action` that Kallithea's hooks know each cause by. */
const ACTIONS = {
  fetch: 'pull',
  push: 'push',
  upload: 'push',
  largeFile: 'push',
  edit: 'push_local',
  ref: 'push_local',
  merge: 'push_local',
  fork: 'push_local',
  disk: 'push_local',
  pull: 'push_remote',
  import: 'push_remote',
} satisfies Record<PushCause | 'fetch', string>;

/** Locks, protections, quotas and hooks, as pushes and fetches meet them. */
export class SitePolicy implements Policy {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  forRequest(caller: Caller, repo: RepoRecord): RequestRules {
    const { fetches, pullRequestsOf } = this.#parts;
    // Clients send a password only when asked, and a lock depends on who they are.
    if (repo.enableLocking || repo.lock) signedIn(caller);
    // A pull may take the lock.
    if (repo.enableLocking) this.#parts.store.requireLeader();
    return {
      hgrcHooks: () => this.hooksFor(repo).hgrc,
      admitQuery: () => this.checkLock(caller, repo),
      ...pullRequestsOf(repo.id),
      beginPullStep: (step) => fetches.beginStep(caller, repo.id, step),
    };
  }

  hookEnv({ user, address }: Caller, repo: RepoRecord, cause: PushCause | 'fetch'): Record<string, string> {
    const { lock } = repo;
    const extras = JSON.stringify({
      username: user?.username ?? 'default',
      ip: address,
      repository: repo.name,
      scm: repo.type,
      action: ACTIONS[cause],
      config: this.#parts.settings.configFile,
      make_lock: null,
      locked_by: lock ? [lock.userId, lock.since / 1000] : [null, null],
    });
    return {
      REMOTE_USER: user?.username ?? '',
      REMOTE_ADDR: address,
      FALIRO_REPO: repo.name,
      FALIRO_CAUSE: cause,
      KALLITHEA_EXTRAS: extras,
      RC_SCM_DATA: extras,
    };
  }

  hooksFor(repo: RepoRecord): PushHooks {
    return new SiteHooks(this.#parts, repo);
  }

  checkLock(caller: Caller, repo: RepoRecord): void {
    this.#parts.locks.enforce(repo, caller);
  }

  guardFor(caller: Caller, repoId: number, merge?: MergeClaim): RefGuard | undefined {
    return this.#parts.protections.guardFor(caller, repoId, merge);
  }

  fileGuardFor(caller: Caller, repo: RepoRecord, merge?: MergeClaim): FileGuard | undefined {
    return this.#parts.fileLocks.guardFor(caller, repo, merge);
  }

  mergeRulesFor(repoId: number, refs: NamedRef[]): MergeRules {
    return this.#parts.protections.mergeRulesFor(repoId, refs);
  }

  protectedIn(repoId: number): (ref: NamedRef) => boolean {
    return this.#parts.protections.protectedIn(repoId);
  }

  allowanceFor(repo: RepoRecord): Promise<Allowance | undefined> {
    return this.#parts.quotas.allow(repo);
  }

  settleLock(transaction: Transaction, origin: Origin, repo: RepoRecord): string[] {
    const { locks } = this.#parts;
    const obstacle = locks.obstacle(repo, origin);
    if (obstacle) return [`warning: ${obstacle.message}`];
    if (!repo.lock || !repo.enableLocking) return [];
    locks.release(transaction, repo, 'push');
    return [`Released lock on repo \`${repo.name}\``];
  }
}
