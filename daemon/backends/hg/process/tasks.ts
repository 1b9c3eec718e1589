// What the daemon and the extension say to each other. Names and wire arguments are strings with one
// character for each byte, since Mercurial gives them no encoding.
import type { ErrorData } from '../../../../schemas/errors.ts';
import type { ChangesetSummary, RefChange, Refs } from '../../../../schemas/history.ts';
import type { PushLimits } from '../../../../schemas/settings/push-limits.ts';
import type { BundleSummary } from '../../../../workers/bundle/tasks.ts';
import type { RefEffect } from '../../../vcs/contract/rules.ts';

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
  };
  hooks: { env: Record<string, string>; entries: [key: string, command: string][]; timeoutMs: number };
}

/** What the site's rules need of a push. Each costs time, so it is done only on demand. */
export interface Demands {
  effects: boolean;
  size: boolean;
  /** Lets other processes read the open transaction. */
  pendingFiles: boolean;
  updateWorkingCopy: boolean;
}

/** A transaction as hooks see it. `env` has Mercurial's `HG_…` variables. */
export interface TransactionFacts {
  changes: RefChange[];
  env: Record<string, string>;
}

export type WriteTask = WireTask & { maxRefs: number; demands: Demands } & (
    | { kind: 'write' }
    | {
        kind: 'unbundle';
        spoolPath: string;
        /** The revlogs that start in the bundle, which the spool lacks. */
        stagePath: string | null;
        unchecked: BundleSummary['unchecked'];
        /** What `max_push_expanded_size` leaves for the unchecked revlogs. */
        sizeLeft: number;
      }
  );

/** The result of each task that needs only a repository's path. */
export interface RepoTaskResults {
  create: null;
  tip: ChangesetSummary | null;
  refs: Refs;
  recover: null;
  /** With those of the repository's extensions. */
  commands: [name: string, declaredArguments: string][];
}

export type Task = { kind: keyof RepoTaskResults; path: string } | (WireTask & { kind: 'read' }) | WriteTask;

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

/** Answer: an ErrorData to roll back, or null. */
export type CommitQuestion =
  /** Only if there are demands. */
  | (TransactionFacts & {
      kind: 'judge';
      effects: { kind: 'branch' | 'bookmark'; name: string; effect: RefEffect }[];
      addedBytes: number;
    })
  /** The last step before the commit. */
  | { kind: 'mayCommit'; addedBytes: number };

export type Report =
  /** Starts the reply to a wire command. */
  | { kind: 'reply'; mediaType: string }
  | { kind: 'data'; bytes: Buffer }
  /** A transaction is complete and on disk. */
  | (TransactionFacts & { kind: 'committed' });

export interface Ending {
  kind: 'end';
  value?: unknown;
  failure?: Failure;
  /** The process's resident bytes. */
  memory: number;
  /** Extensions that a repository enables cannot be unloaded. */
  loadedExtensions: boolean;
}

export type Message = { kind: 'hello'; version: string } | Question | Report | Ending;
