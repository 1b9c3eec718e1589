import { randomBytes } from 'node:crypto';
import { createReadStream, createWriteStream } from 'node:fs';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { AppError } from '../../../schemas/errors.ts';
import { type EventData, LISTED_REFS, type PushPhase } from '../../../schemas/events/index.ts';
import type { PushStatus } from '../../../schemas/methods/pushes.ts';
import { watchDisk } from '../../../schemas/settings/free-disk.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import { checkPushLimit, type PushLimits } from '../../../schemas/settings/push-limits.ts';
import { MiB } from '../../../schemas/units.ts';
import { ByteReader } from '../../base/system/byte-reader.ts';
import { discardFile } from '../../base/system/discard-file.ts';
import { checkFreeSpace } from '../../base/system/free-space.ts';
import { explainError, type Log } from '../../base/system/log.ts';
import { abortWith } from '../../base/system/signals.ts';
import type { Caller } from '../../model/accounts/caller.ts';
import type { Holds } from '../../model/repos/holds.ts';
import type { RepoRecord } from '../../model/repos/records.ts';
import type { Push, PushOutcome } from '../contract/push.ts';
import type { PushEnding, PushRules } from '../contract/rules.ts';
import type { PushLedger } from './ledger.ts';
import type { MemoryBudget } from './memory-budget.ts';

export interface PushRequest {
  caller: Caller;
  repo: RepoRecord;
  path: string;
  hookEnv: Record<string, string>;
  rules: PushRules;
  signal: AbortSignal;
  body: ByteReader;
  declaredSize: number | undefined;
}

export interface PushParts {
  settings: Settings;
  log: Log;
  scratchDir: string;
  budget: MemoryBudget;
  ledger: PushLedger;
  holds: Holds;
}

export class RunningPush implements Push {
  readonly id = randomBytes(8).toString('hex');
  readonly limits: PushLimits;
  readonly hookEnv: Record<string, string>;
  readonly rules: PushRules;
  readonly signal: AbortSignal;
  readonly body = new ByteReader(this.#readBody());
  progress: { phase: PushPhase; done?: number | undefined; total?: number | undefined } = {
    phase: 'receiving',
  };

  readonly #request: PushRequest;
  readonly #parts: PushParts;
  readonly #onEnd: () => void;
  readonly #cancel = new AbortController();
  readonly #startedAt = performance.now();
  readonly #phaseMs: Partial<Record<PushPhase, number>> = {};
  readonly #scratchFiles = new Set<string>();
  #source: ByteReader;
  #phaseStartedAt = this.#startedAt;
  #interruptRead: ((why: unknown) => void) | undefined;
  #bytes = 0;
  #reserved = 0;
  #intent: Promise<number> | undefined;

  constructor(request: PushRequest, parts: PushParts, onEnd: () => void) {
    const { max_request_body_size, max_push_expanded_size, max_push_objects, max_push_refs } = parts.settings;
    this.limits = { max_request_body_size, max_push_expanded_size, max_push_objects, max_push_refs };
    this.hookEnv = request.hookEnv;
    this.rules = request.rules;
    abortWith(this.#cancel, request.signal);
    this.signal = this.#cancel.signal;
    this.signal.addEventListener('abort', () => this.#interruptRead?.(this.signal.reason));
    this.#request = request;
    this.#parts = parts;
    this.#onEnd = onEnd;
    this.#source = new ByteReader(this.#meter(request.body));
  }

  get status(): Omit<PushStatus, 'canCancel'> {
    const { repo, caller, declaredSize } = this.#request;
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

  /** What can be known before the upload. */
  async checkRoom(): Promise<void> {
    const size = this.#request.declaredSize ?? 0;
    checkPushLimit(this.limits, 'max_request_body_size', size);
    await this.#checkDisk(size);
  }

  cancel(why: AppError): void {
    this.#cancel.abort(why);
  }

  scratchFile(name: string): string {
    const path = join(this.#parts.scratchDir, `push-${this.id}-${name}`);
    this.#scratchFiles.add(path);
    return path;
  }

  async reserveMemory(wanted: number, onQueued: (message: string) => void): Promise<number> {
    const { budget } = this.#parts;
    const bytes = Math.min(wanted, budget.total);
    if (!budget.tryTake(bytes)) {
      // Stalling the upload instead would trip proxies, and the client could not be told why.
      const spool = this.scratchFile('queued');
      await pipeline(this.#source, createWriteStream(spool, { highWaterMark: MiB }));
      if (!budget.tryTake(bytes)) {
        this.report('queued');
        onQueued('Received. Waiting for other pushes to finish (server setting push_memory)');
        await budget.take(bytes, this.signal);
        this.report('receiving');
      }
      // The spool stays until the end, beside what is made from it.
      await this.#checkDisk(this.#bytes);
      const replay = createReadStream(spool, { highWaterMark: MiB });
      this.signal.addEventListener('abort', () => replay.destroy());
      this.#source = new ByteReader(replay.on('error', () => {}));
    }
    this.#reserved = bytes;
    return bytes;
  }

  report(phase: PushPhase, done?: number, total?: number): void {
    if (phase !== this.progress.phase) this.#closePhase();
    this.progress = { phase, done, total };
  }

  async recordIntent(): Promise<void> {
    await (this.#intent ??= this.#parts.ledger.recordIntent(this.#request.repo));
  }

  async finish({ changes, refused, objects }: PushOutcome): Promise<string[]> {
    const data = {
      ...this.#figures(),
      objects,
      changes: changes.slice(0, LISTED_REFS),
      changeCount: changes.length,
      refused: refused.slice(0, LISTED_REFS),
    };
    this.#parts.log.info(
      { ...this.#logFields(), objects, refs: changes.length, refused: refused.length },
      'push finished',
    );
    const isStored = changes.length > 0 || objects > 0;
    return this.#record('push.finished', data, { isStored, isComplete: refused.length === 0 });
  }

  async finishQuietly(): Promise<void> {
    const ending = { isStored: true, isComplete: false };
    await this.#end((intentId) => this.#parts.ledger.forgetIntent(intentId), ending);
  }

  async fail(error: unknown): Promise<AppError> {
    const { log } = this.#parts;
    const failure = explainError(this.signal.reason instanceof AppError ? this.signal.reason : error, log);
    const hint = this.#request.signal.aborted
      ? 'if the user did not stop it, look for a size or time limit in a proxy in between'
      : undefined;
    log.warn({ ...this.#logFields(), reason: failure.message, hint }, 'push failed');
    const data = { ...this.#figures(), code: failure.code, message: failure.message };
    await this.#record('push.failed', data).catch((cause: unknown) => explainError(cause, log));
    return failure;
  }

  #record<Type extends 'push.finished' | 'push.failed'>(
    type: Type,
    data: EventData<Type>,
    ending?: PushEnding,
  ): Promise<string[]> {
    const { caller, repo } = this.#request;
    return this.#end((intentId) => this.#parts.ledger.recordEnd(caller, repo, intentId, type, data), ending);
  }

  async #end(
    record: (intentId: number | undefined) => Promise<void>,
    ending?: PushEnding,
  ): Promise<string[]> {
    this.#parts.budget.release(this.#reserved);
    this.#reserved = 0;
    try {
      await Promise.all([...this.#scratchFiles].map(discardFile));
      await record(await this.#intent?.catch(() => undefined));
      return await this.rules.settle(ending);
    } finally {
      await this.rules.settle();
      this.#cancel.abort();
      this.#onEnd();
    }
  }

  /** Reads `#source` anew each time, because a queued push swaps it for its spool. */
  async *#readBody(): AsyncGenerator<Buffer> {
    for (let chunk = await this.#source.read(); chunk; chunk = await this.#source.read()) yield chunk;
  }

  async *#meter(upload: ByteReader): AsyncGenerator<Buffer> {
    const noteWritten = watchDisk(() => this.#checkDisk(0));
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

  #checkDisk(incoming: number): Promise<void> {
    return checkFreeSpace(
      [this.#request.path, this.#parts.scratchDir],
      incoming,
      this.#parts.settings.min_free_disk,
    );
  }

  #closePhase(): void {
    const now = performance.now();
    const { phase } = this.progress;
    this.#phaseMs[phase] = Math.round((this.#phaseMs[phase] ?? 0) + now - this.#phaseStartedAt);
    this.#phaseStartedAt = now;
  }

  #figures(): Pick<EventData<'push.failed'>, 'pushId' | 'bytes' | 'phaseMs'> {
    this.#closePhase();
    return { pushId: this.id, bytes: this.#bytes, phaseMs: this.#phaseMs };
  }

  #logFields(): Record<string, unknown> {
    const { repo, caller } = this.#request;
    const seconds = Math.round(performance.now() - this.#startedAt) / 1000;
    return {
      push: this.id,
      repo: repo.name,
      user: caller.user?.username,
      address: caller.address,
      bytes: this.#bytes,
      seconds,
    };
  }
}
