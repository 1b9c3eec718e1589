// What the daemon and the extension say to each other. Names and wire arguments are strings with one
// character for each byte, since Mercurial gives them no encoding.
import type { ErrorData } from '../../schemas/errors.ts';
import type { ChangesetSummary, RefChange, Refs } from '../../schemas/history.ts';
import type { PushLimits } from '../../schemas/push-limits.ts';
import type { BundleSummary } from '../../workers/bundle/tasks.ts';

export interface WireTask {
  path: string;
  call: {
    command: string;
    args: [name: string, value: string][];
    /** The command and, for a batch, those inside it. */
    commandsRun: string[];
    clientCapabilities: string[];
    /** Hooks see it as `HG_URL`. */
    clientUrl: string;
  };
  hooks: { env: Record<string, string>; timeoutMs: number };
}

export type WriteTask = WireTask & { maxRefs: number } & (
    | { kind: 'write' }
    | {
        kind: 'unbundle';
        spoolPath: string;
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
  | { kind: 'explain'; failure: Failure }
  /** Answer: an ErrorData to roll back, or null. */
  | { kind: 'mayCommit' };

export type Report =
  /** Starts the reply to a wire command. */
  | { kind: 'reply'; mediaType: string }
  | { kind: 'data'; bytes: Buffer }
  /** A transaction is complete and on disk. */
  | { kind: 'committed'; changes: RefChange[] };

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
