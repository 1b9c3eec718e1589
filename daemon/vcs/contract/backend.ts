import type { AppError } from '../../../schemas/errors.ts';
import type { ChangesetSummary, Refs, RepoType } from '../../../schemas/history.ts';
import type { Repo } from '../../../schemas/methods/repos.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import type { JobRegistry } from '../../base/background/job.ts';
import type { HttpReply, HttpRequest } from '../../base/http/exchange.ts';
import type { Budget } from '../../base/system/budget.ts';
import type { Log } from '../../base/system/log.ts';
import type { Downloads } from '../downloads/downloads.ts';
import type { Chores } from './chores.ts';
import type { Branch } from './editor.ts';
import type { Bytes } from './history.ts';
import type { LargeFileStore } from './large-files.ts';
import type { Pipe } from './pipe.ts';
import type { Plan, Push, PushOutcome, Stage, StagedHistory, Upload } from './push.ts';
import type { Fate, RefMove, RefName, RefValue } from './refs.ts';
import type { HookCall, PushHooks, RequestRules } from './rules.ts';

/** An authorised client's way to one repository. */
export interface RepoRequest {
  repo: { id: number; name: string; path: string };
  pusher: Push['pusher'];
  canWrite: boolean;
  /** Variables for hooks. */
  hookEnv: Record<string, string>;
  rules: RequestRules;
  /** Aborts when the client leaves. */
  signal: AbortSignal;
  /** For a read that prepares a push. See `Store.requireLeader`. */
  requireLeader(): void;
  /** For after a wait, in which another repository may have taken `repo.path`. Throws an AppError if so. */
  confirmPlace(): void;
  /** Spares the client an upload that is sure to be refused: records the refusal, and throws it. */
  admitPush(bytes?: number, largestBody?: number): Promise<void>;
  /** `Pushes.receive` for this caller and repository. Never rejects. */
  receive(upload: Upload, stage: Stage): Promise<PushOutcome>;
  /** The same for a Git LFS object or a largefile. */
  receiveFile(upload: Upload, stage: Stage): Promise<PushOutcome>;
}

/** A request of git or hg. It is parsed once, so that what is authorised is what runs. */
export interface WireCall {
  /** The part of the URL path that names the repository, still percent-encoded. */
  repoPath: string;
  /** `identity` needs read access and asks an anonymous client for its password. */
  needs: 'read' | 'identity' | 'write';
  /** Whether the client can be sent to the repository's new address, if this is an old one. */
  takesRedirect: boolean;
  /** A rejection is answered through `refuse`. */
  serve(repoRequest: RepoRequest): Promise<HttpReply>;
  /** The reply that makes this client print the error. The caller adds `WWW-Authenticate` to a 401. */
  refuse(error: AppError): Promise<HttpReply>;
}

/** A stock client's request, which `faliro push` has uploaded in pieces. */
export interface SavedRequest extends Pick<HttpRequest, 'query' | 'headers' | 'body'> {
  /** What followed the repository's URL. */
  endpoint: string;
  size: number;
}

/** Checks the caller's rights anew, since a client may keep its pipe for long. Throws the refusal. */
export type OpenRequest = (needs: 'read' | 'write') => Promise<RepoRequest>;

/** A command line of git or hg. */
export interface PipeCall {
  /** As the client named the repository. */
  repoPath: string;
  /** Serves requests until the client has no more. A rejection is shown to the user, and ends the command. */
  serve(pipe: Pipe, openRequest: OpenRequest): Promise<void>;
}

/** What a repository's own configuration says. Each system has only some of these. */
export type Traits = Pick<Repo, 'objectFormat' | 'refFormat' | 'publishing' | 'missingExtensions'>;

/** Git or Mercurial. No code outside their folders asks which one it has. */
export interface Backend {
  readonly type: RepoType;
  readonly version: string;
  /** Recognises a request of this system's client. Throws an AppError for a malformed one. */
  claim(request: HttpRequest): Promise<WireCall | undefined>;
  /** The programs that this system's client asks for over SSH. Each gives undefined for arguments that it does not know. */
  readonly commands: Record<string, (args: string[]) => PipeCall | undefined>;
  /** The reply for the client that made the request. A rejection is to be sent as plain text. */
  answerSaved(request: SavedRequest, repoRequest: RepoRequest): Promise<HttpReply>;
  /** The `Stage` of a `PreparedChange`, whose data is `push.body`. */
  stagePrepared(push: Push, moves: RefMove[]): Promise<StagedHistory>;
  /** Makes an empty repository in a folder that does not exist yet. The caller syncs and moves it. */
  create(path: string, traits: Traits): Promise<void>;
  /** It starts no process. */
  traits(path: string): Promise<Traits>;
  /** Changes those that are given. Runs in the repository's turn, and throws for one that it cannot take. */
  setTraits(path: string, wanted: Traits): Promise<void>;
  /** The newest changeset on any branch; undefined if there is none. */
  tip(path: string): Promise<ChangesetSummary | undefined>;
  /**
   * Changes whenever a ref or the tip may have, also by another program's doing. Costs a few system calls and no
   * process. Empty for a repository that plainly has no history.
   */
  stamp(path: string): Promise<string>;
  refs(path: string): Promise<Refs>;
  /** What a clone checks out, which need not exist. It seldom starts a process. */
  defaultBranch(path: string): Promise<Branch>;
  /** Absent if the system cannot be told. Runs in the repository's turn, and throws for a name that it cannot take. */
  setDefaultBranch?(path: string, name: Bytes): Promise<void>;
  /** Refs of every kind, as pushes move them: without symbolic ones, and tags unpeeled. */
  allRefs(path: string): Promise<RefValue[]>;
  /** Whether code review may write a ref of this name. That changes no history. */
  isReviewRef(ref: RefName): boolean;
  /** The bytes that its history takes on disk. Visits every file. */
  size(path: string): Promise<number>;
  largeFiles(path: string): Promise<LargeFileStore>;
  /** Clears what a push left when the daemon died. Runs at start-up, before any request. */
  recover(path: string): Promise<void>;
  /** Makes an interrupted transaction whole or absent, and says which. Runs in the repository's turn. */
  settlePlan(path: string, plan: Plan): Promise<Fate>;
  /** Runs the system's own hooks for after a push, which a crash has kept from running. */
  repeatHooks(call: HookCall, hgrc: PushHooks['hgrc']): Promise<void>;
  close(): Promise<void>;
}

export interface BackendParts {
  settings: Settings;
  log: Log;
  jobs: JobRegistry;
  chores: Chores;
  /** `push_memory`. */
  memory: Budget;
  downloads: Downloads;
  /** A private folder for sockets and temporary files, emptied at each start. */
  scratchDir: string;
  /** Where a repository is now, for jobs that outlive a request; undefined if it is gone. */
  locateRepo: (id: number) => string | undefined;
  /** Tells the administrators of damage, through the log and the event log. */
  raiseAlarm: (repoId: number, message: string) => Promise<void>;
}

/** Rejects with an `unavailable` AppError, which says what to install, if its program is missing. */
export type OpenBackend = (parts: BackendParts) => Promise<Backend>;
