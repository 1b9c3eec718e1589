// What the daemon and the extension say to each other. Names and wire arguments are strings with one
// character for each byte, since Mercurial gives them no encoding.
import type { ErrorData } from '../../../../schemas/errors.ts';
import type { ChangesetSummary, Refs } from '../../../../schemas/history.ts';
import type { PushLimits } from '../../../../schemas/settings/push-limits.ts';
import type { BundleSummary } from '../../../../workers/bundle/tasks.ts';
import type { Bytes } from '../../../vcs/contract/history.ts';
import type { Pointer } from '../../../vcs/contract/large-files.ts';
import type { Proposal, Push } from '../../../vcs/contract/push.ts';
import type { RefMove, RefValue } from '../../../vcs/contract/refs.ts';

export interface WireTask {
  path: string;
  call: {
    transport: 'http' | 'ssh';
    command: string;
    args: [name: string, value: string][];
    /** The command and, for a batch, those inside it. */
    commandsRun: string[];
    clientCapabilities: string[];
    /** Hooks see it as `HG_URL`. */
    clientUrl: string;
    /** A download is to come as plain bytes, whatever the client understands. */
    isUncompressed?: boolean | undefined;
  };
  hooks: HookSetUp;
}

export interface HookSetUp {
  env: Record<string, string>;
  entries: [key: string, command: string][];
  timeoutMs: number;
}

export interface WriteOptions {
  maxRefs: number;
  /** Lets other processes read the open transaction. */
  writesPending: boolean;
  updatesWorkingCopy: boolean;
  /** See `Turn`. */
  isReplicated: boolean;
}

export type WriteTask = WireTask &
  WriteOptions &
  (
    | { kind: 'write' }
    | {
        kind: 'unbundle';
        spoolPath: string;
        /** The revlogs that start in the bundle, which the spool lacks. */
        stagePath: string | null;
        unchecked: BundleSummary['unchecked'];
        hasPointers: boolean;
        /** What `max_push_expanded_size` leaves for the unchecked revlogs. */
        sizeLeft: number;
      }
  );

/** The result of each task that needs only a repository's path. */
export interface RepoTaskResults {
  create: null;
  tip: ChangesetSummary | null;
  refs: Refs;
  allRefs: RefValue[];
  /** The state that is left, in the form of `Plan.stateBefore`. */
  recover: string;
  /** Equal while a clone would get the same bytes. Null if a hook or an extension may have to see each one. */
  cloneState: string | null;
  /** With those of the repository's extensions. */
  commands: [name: string, declaredArguments: string][];
}

export type Task =
  | { kind: keyof RepoTaskResults; path: string }
  | (WireTask & { kind: 'read' })
  | WriteTask
  | HooksTask;

/** Runs the hooks of a transaction that is through. `variables` are its `HG_…` ones. */
export interface HooksTask {
  kind: 'hooks';
  path: string;
  hooks: HookSetUp;
  variables: Record<string, string>;
  moves: RefMove[];
}

/** `output` is what Mercurial and hooks printed. */
export type Failure = { output: string } & (
  | { error: ErrorData }
  | { overLimit: keyof PushLimits }
  | { trace: string }
);

/** The process waits for an answer to these. */
export type Question =
  /** Answer: what to tell the user. */
  { kind: 'explain'; failure: Failure } | CommitQuestion;

/** `HgProcess` answers this itself: with null once the task holds that much of `push_memory`, or an ErrorData. */
export interface MemoryQuestion {
  kind: 'memory';
  bytes: number;
}

/** Answer: an ErrorData to roll back, or null. Before that, `{ defaultBranch }` asks for `ChangedFiles`. */
export type CommitQuestion =
  | {
      kind: 'judge';
      proposal: Omit<Proposal, 'objects' | 'refused' | 'contents'>;
      pointers: Pointer[];
      /** Set if `writesPending` has made the transaction readable. */
      pendingEnv: Record<string, string>;
    }
  /** The last step before the commit. With `isReplicated`, it lists the revlogs that were written, from the repository's folder. */
  | { kind: 'mayCommit'; files?: string[] }
  /** With `isReplicated`, it follows `committed`. It is answered once that report has been dealt with. */
  | { kind: 'mayRunHooks' };

export interface ChangedFiles {
  kind: 'changedFiles';
  paths: Bytes[];
}

export type Report =
  /** Starts the reply to a wire command. */
  | { kind: 'reply'; mediaType: string }
  | { kind: 'data'; bytes: Buffer }
  /** A transaction is complete and on disk. */
  | { kind: 'committed'; isChanged: boolean };

export interface Ending {
  kind: 'end';
  value?: unknown;
  failure?: Failure;
  /** The process's resident bytes. */
  memory: number;
  /** Those that repositories have enabled in it, which cannot be unloaded. */
  loadedExtensions: 'none' | 'evolution' | 'other';
}

export interface Hello {
  kind: 'hello';
  version: string;
  /** Of `evolve` and `topic`. */
  missingExtensions: string[];
}

export type Message = Hello | Question | ChangedFiles | Report | Ending;

/** What hooks see as `HG_URL`. */
export const clientUrlOf = (transport: string, { address, username = '' }: Push['pusher']): string =>
  `remote:${transport}:${[address, username].map(encodeURIComponent).join(':')}`;
