// What the site's rules are asked: locks on repositories and files, protected branches, quotas, hooks and the journal of pulls.
// features/changing/policy answers.
import type { PushCause } from '../../../schemas/events/index.ts';
import type { RefChange } from '../../../schemas/history.ts';
import type { NamedRef } from '../../../schemas/revisions.ts';
import type { Origin, Transaction } from '../../base/store/store.ts';
import type { Caller } from '../../model/accounts/caller.ts';
import type { RepoRecord } from '../../model/repos/records.ts';
import type { Bytes } from './history.ts';
import type { RefMove } from './refs.ts';
import type { MergeRules } from '../../../schemas/methods/protections.ts';

/** What a push does to a ref. `advance` includes creating it. */
export type RefEffect = 'advance' | 'rewrite' | 'addHead' | 'close' | 'delete';

/** Where a ref is left. */
export interface RefResult {
  /** The commit that it is moved to, or the head that a named branch gains. Absent if there is none. */
  id?: string | undefined;
  /** It did not exist before. */
  isNew?: boolean | undefined;
}

/** Comes with the push that merges a pull request. */
export interface MergeClaim {
  /** The target and, for a Mercurial bookmark, the named branch that it is on. */
  refs: NamedRef[];
  /** Whose pull request it is. Their locks on files do not stand in its way. */
  authorId: number;
  /** What they move to. */
  changeset: string;
  /** What the pull request lacks under these rules at this moment. It is asked inside the deciding transaction. */
  lacks(rules: MergeRules): string | undefined;
}

/** Returns why the pusher may not do this, or undefined. */
export interface RefGuard {
  (ref: Pick<RefChange, 'kind' | 'name'> & RefResult, effect: RefEffect): string | undefined;
  /** Two guards with the same basis allow the same. */
  basis?: string;
}

/** Returns why the pusher may not change these files, or undefined. */
export type FileGuard = (paths: Bytes[]) => string | undefined;

export interface HookCall {
  /** The repository's folder. */
  cwd: string;
  env: Record<string, string>;
  moves: RefMove[];
  onOutput(bytes: Buffer): void;
  signal?: AbortSignal;
}

/** The hooks that administrators have set up for one repository, at one moment. */
export interface PushHooks {
  /** Entries of Mercurial's [hooks]. */
  readonly hgrc: [key: string, command: string][];
  readonly hasBefore: boolean;
  readonly hasAfter: boolean;
  readonly updatesWorkingCopy: boolean;
  /** Throws if one declines. */
  runBefore(call: HookCall): Promise<void>;
  /** Never rejects. */
  runAfter(call: HookCall): Promise<void>;
}

/** The room that a quota leaves in one repository. */
export interface Allowance {
  /** Throws unless that many more bytes fit. */
  check(bytes: number): void;
  /** Call in the repository's turn, once those bytes are stored and on record. */
  spend(bytes: number): void;
}

/** Whatever refuses a caller throws an AppError. Pass records that were read just now. */
export interface Policy {
  forRequest(caller: Caller, repo: RepoRecord): RequestRules;
  hookEnv(caller: Caller, repo: RepoRecord, cause: PushCause | 'fetch'): Record<string, string>;
  hooksFor(repo: RepoRecord): PushHooks;
  checkLock(caller: Caller, repo: RepoRecord): void;
  /** Undefined if no branch is protected. */
  guardFor(caller: Caller, repoId: number, merge?: MergeClaim): RefGuard | undefined;
  /** Undefined unless the repository enforces locks on files, and another user holds one. */
  fileGuardFor(caller: Caller, repo: RepoRecord, merge?: MergeClaim): FileGuard | undefined;
  /** The sum of the rules for these refs. `requirePullRequest` is also true where another rule implies it. */
  mergeRulesFor(repoId: number, refs: NamedRef[]): MergeRules;
  /** Tells whether any protection names a ref. */
  protectedIn(repoId: number): (ref: NamedRef) => boolean;
  /** Undefined if there is no quota. Throws if it is used up. */
  allowanceFor(repo: RepoRecord): Promise<Allowance | undefined>;
  /** After a client's push that was taken whole: releases its user's lock. Returns lines to show. */
  settleLock(transaction: Transaction, origin: Origin, repo: RepoRecord): string[];
}

/**
 * One clone or pull takes several requests, and they must add up to one journal entry and one lock.
 *
 *   start     is sent exactly once by each pull
 *   greeting  is too, but also by commands that only list refs; the next request tells which it was
 *   listing   only lists refs
 *   transfer  is any further request of a pull
 *   peek      downloads history that the client will not keep, so it takes no lock
 */
export type PullStep = 'start' | 'greeting' | 'listing' | 'transfer' | 'peek';

/** Call when the reply has ended. Never rejects. */
export type EndPullStep = (isWhole: boolean) => Promise<void>;

/** The rules for one caller and one repository. */
export interface RequestRules {
  /** Entries of Mercurial's [hooks] that administrators have added. */
  hgrcHooks(): [key: string, command: string][];
  /** Throws if another user holds the lock. */
  admitQuery(): void;
  /** Whether the pull request of this number comes from the repository, which then publishes its head. */
  isSourceOf(pullRequestId: number): boolean;
  /** What pull requests from other repositories offer this one. Whoever can read it can read those. */
  offers: {
    headOf(pullRequestId: number): string | undefined;
    pullRequestWith(changeset: string): number | undefined;
  };
  beginPullStep(step: PullStep): Promise<EndPullStep>;
}
