// What back ends ask of the site's rules: locks, protected branches, quotas, hooks and the journal of
// pulls. daemon/policy answers.
import type { RefChange } from '../../../schemas/history.ts';

/** What a push does to a ref. `advance` includes creating it. */
export type RefEffect = 'advance' | 'rewrite' | 'addHead' | 'close' | 'delete';

/** Returns why the pusher may not do this, or undefined. */
export type RefGuard = (ref: Pick<RefChange, 'kind' | 'name'>, effect: RefEffect) => string | undefined;

/** What a back end adds to a run of custom hooks. */
export interface HookCall {
  env: Record<string, string>;
  /** A line for each ref: `<old id> <new id> <full name>`. */
  input: Uint8Array;
  onOutput(bytes: Buffer): void;
}

export interface PushEnding {
  /** It has added to the repository. */
  isStored: boolean;
  /** No part was refused, and none is still to come. */
  isComplete: boolean;
}

/** The rules for one push. Whatever refuses it throws an AppError. */
export interface PushRules {
  /** Undefined if no branch is protected at this moment. */
  guard(): RefGuard | undefined;
  readonly hasQuota: boolean;
  readonly hasHooksBefore: boolean;
  readonly updatesWorkingCopy: boolean;
  /** Throws unless the quota leaves room for this many bytes. */
  checkSize(bytes: number): void;
  /** Call when the new history can be read, but is not yet part of the repository. */
  runHooksBefore(call: HookCall, signal: AbortSignal): Promise<void>;
  /** The last word before refs move: the lock may have been taken, or the room used, during the upload. */
  confirm(addedBytes: number): void;
  /** For the `Push` to call, with an ending if it finished. Only the first call counts. Returns lines for the user. */
  settle(ending?: PushEnding): Promise<string[]>;
  /** Call after `Push.finish`, if anything changed. Never rejects. */
  runHooksAfter(call: HookCall): Promise<void>;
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
  /** Throws if a push is sure to be refused, so that the client can be spared its upload. */
  admitPush(bytes?: number): Promise<void>;
  beginPullStep(step: PullStep): Promise<EndPullStep>;
}
