import { join } from 'node:path';
import { AppError } from '../../../schemas/errors.ts';
import type { PushPhase } from '../../../schemas/events/index.ts';
import type { PushStatus } from '../../../schemas/methods/pushes.ts';
import { watchDisk } from '../../../schemas/settings/free-disk.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import { checkPushLimit, type PushLimits } from '../../../schemas/settings/push-limits.ts';
import { type Store, THE_SERVER } from '../../base/store/store.ts';
import { ByteReader } from '../../base/system/byte-reader.ts';
import { discardFile } from '../../base/system/discard-file.ts';
import { checkFreeSpace } from '../../base/system/free-space.ts';
import { explainError, type Log } from '../../base/system/log.ts';
import { abortWith } from '../../base/system/signals.ts';
import { originOf } from '../../model/accounts/caller.ts';
import type { Catalog } from '../../model/repos/catalog.ts';
import type { FolderChange } from '../../model/repos/replication.ts';
import { type Intents, newPushId, type PushFacts } from '../changes/intents.ts';
import type { Push, Upload } from '../contract/push.ts';
import type { RefMove } from '../contract/refs.ts';
import type { Allowance, HookCall, Policy, RefGuard } from '../contract/rules.ts';
import { guardOf, type Pusher } from './pusher.ts';
import type { Ending } from './receipts.ts';

/** A shorter wait is not worth a word. */
const QUEUED_AFTER_MS = 1000;

export interface PushRequest extends Pusher, Upload {
  signal: AbortSignal;
  /** Where the repository is, if it is still being made aside. */
  path?: string;
  /** The site's address as the client reached it. */
  siteBase?: () => string;
}

export interface StagingParts {
  settings: Settings;
  log: Log;
  store: Store;
  catalog: Catalog;
  scratchDir: string;
  intents: Intents;
  policy: Policy;
}

/** What one push has received, and the files and intent that it holds. */
export class RunningPush implements Push {
  readonly id = newPushId();
  readonly request: PushRequest;
  readonly repo: Push['repo'];
  readonly pusher: Push['pusher'];
  readonly limits: PushLimits;
  readonly declaredSize: number | undefined;
  readonly hookEnv: Record<string, string>;
  readonly signal: AbortSignal;
  readonly body: ByteReader;
  /** In a cluster, unless the repository is new. */
  readonly change: FolderChange | undefined;
  progress: { phase: PushPhase; done?: number | undefined; total?: number | undefined } = {
    phase: 'receiving',
  };

  readonly #parts: StagingParts;
  readonly #cancel = new AbortController();
  readonly #startedAt = performance.now();
  readonly #phaseMs: Partial<Record<PushPhase, number>> = {};
  readonly #cleanUps: (() => Promise<void>)[] = [];
  #phaseStartedAt = this.#startedAt;
  #interruptRead: ((why: unknown) => void) | undefined;
  #allowance: Allowance | undefined;
  #bytes = 0;
  #hasToldOfQueue = false;
  #intent: Promise<number> | undefined;

  constructor(request: PushRequest, parts: StagingParts) {
    const { caller, repo, cause } = request;
    const { max_request_body_size, max_push_expanded_size, max_push_objects, max_push_refs } = parts.settings;
    this.request = request;
    this.repo = { id: repo.id, path: request.path ?? parts.catalog.pathOf(repo) };
    this.pusher = { username: caller.user?.username, address: caller.address };
    this.limits = { max_request_body_size, max_push_expanded_size, max_push_objects, max_push_refs };
    this.declaredSize = request.declaredSize;
    this.hookEnv = parts.policy.hookEnv(caller, repo, cause);
    abortWith(this.#cancel, request.signal);
    this.signal = this.#cancel.signal;
    this.signal.addEventListener('abort', () => this.#interruptRead?.(this.signal.reason));
    this.#parts = parts;
    this.body = new ByteReader(this.#meter(request.body));
    this.change = repo.state === 'ready' ? parts.catalog.replication?.open(repo) : undefined;
  }

  get status(): Omit<PushStatus, 'canCancel'> {
    const { repo, caller, declaredSize } = this.request;
    const { phase, done = null, total = null } = this.progress;
    return {
      id: this.id,
      repoId: repo.id,
      repo: repo.name,
      username: caller.user?.username ?? null,
      startedAt: Math.round(Date.now() - (performance.now() - this.#startedAt)),
      phase,
      bytes: this.#bytes,
      declaredBytes: declaredSize ?? null,
      done,
      total,
    };
  }

  /** Checks what can be known before the upload. */
  async admit(allowance: Allowance | undefined): Promise<void> {
    const size = this.declaredSize ?? 0;
    this.#allowance = allowance;
    checkPushLimit(this.limits, 'max_request_body_size', size);
    await this.checkDisk(size);
  }

  cancel(why: AppError): void {
    this.#cancel.abort(why);
  }

  say(message: string | Buffer): void {
    this.request.onOutput(typeof message === 'string' ? Buffer.from(`${message}\n`) : message);
  }

  /** Tells the pusher of a failure that does not fail the push. */
  readonly warnOf = (error: unknown): void =>
    this.say(`warning: ${explainError(error, this.#parts.log).message}`);

  guard(): RefGuard | undefined {
    return guardOf(this.#parts.policy, this.request);
  }

  checkSize(bytes: number): void {
    this.#allowance?.check(bytes);
  }

  hookCall(moves: RefMove[], env: Record<string, string>): HookCall {
    return {
      cwd: this.repo.path,
      env: { ...this.hookEnv, ...env },
      moves,
      onOutput: (bytes) => this.say(bytes),
    };
  }

  defer(cleanUp: () => Promise<void>): void {
    this.#cleanUps.push(cleanUp);
  }

  stagesInto(path: string): void {
    this.change?.follow(path);
  }

  scratchFile(name: string): string {
    const path = join(this.#parts.scratchDir, `push-${this.id}-${name}`);
    this.defer(() => discardFile(path));
    return path;
  }

  checkDisk(incoming = 0): Promise<void> {
    return checkFreeSpace(
      [this.repo.path, this.#parts.scratchDir],
      incoming,
      this.#parts.settings.min_free_disk,
    );
  }

  async queued<Result>(waiting: Promise<Result>, setting: keyof Settings): Promise<Result> {
    const { phase, done, total } = this.progress;
    const timer = setTimeout(() => {
      this.report('queued');
      if (this.#hasToldOfQueue) return;
      this.#hasToldOfQueue = true;
      const line = `Waiting for other pushes to finish (server setting ${setting})`;
      if (this.request.onNotice) this.request.onNotice(line);
      else this.say(line);
    }, QUEUED_AFTER_MS);
    try {
      return await waiting;
    } finally {
      clearTimeout(timer);
      this.report(phase, done, total);
    }
  }

  report(phase: PushPhase, done?: number, total?: number): void {
    if (phase !== this.progress.phase) this.#closePhase();
    this.progress = { phase, done, total };
  }

  async recordIntent(): Promise<void> {
    await this.intentId();
  }

  intentId(): Promise<number> {
    const { store, intents } = this.#parts;
    return (this.#intent ??= store.commit(
      THE_SERVER,
      (transaction) => intents.insert(transaction, { repoId: this.repo.id, push: this.facts() }).id,
    ));
  }

  facts(): PushFacts {
    const { caller, cause } = this.request;
    this.#closePhase();
    return {
      origin: originOf(caller),
      cause,
      pushId: this.id,
      bytes: this.#bytes,
      phaseMs: { ...this.#phaseMs },
      hookEnv: this.hookEnv,
    };
  }

  /** Removes what was staged, and returns what the receipt needs. Never rejects. */
  async wrapUp(): Promise<Ending> {
    await Promise.all(this.#cleanUps.splice(0).map((cleanUp) => cleanUp().catch(this.warnOf)));
    return {
      repo: this.request.repo,
      facts: this.facts(),
      intentId: await this.#intent?.catch(() => undefined),
    };
  }

  async end(): Promise<void> {
    await this.wrapUp();
    this.change?.close();
    this.#cancel.abort();
  }

  async *#meter(upload: ByteReader): AsyncGenerator<Buffer> {
    const noteWritten = watchDisk(() => this.checkDisk());
    for (let chunk = await this.#next(upload); chunk; chunk = await this.#next(upload)) {
      this.#bytes += chunk.length;
      checkPushLimit(this.limits, 'max_request_body_size', this.#bytes);
      await noteWritten(chunk.length);
      yield chunk;
    }
  }

  /** A cancelled push must not wait for a client that has stalled. */
  #next(upload: ByteReader): Promise<Buffer | undefined> {
    return new Promise((resolve, reject) => {
      this.signal.throwIfAborted();
      this.#interruptRead = reject;
      upload.read().then(resolve, reject);
    });
  }

  #closePhase(): void {
    const now = performance.now();
    const { phase } = this.progress;
    this.#phaseMs[phase] = Math.round((this.#phaseMs[phase] ?? 0) + now - this.#phaseStartedAt);
    this.#phaseStartedAt = now;
  }
}
