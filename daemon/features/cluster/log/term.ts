import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { AppError } from '../../../../schemas/errors.ts';
import type { LogPlace } from '../../../base/store/membership.ts';
import type { RawWrite, Tables, Writer } from '../../../base/store/tables.ts';
import { Outage } from '../../../base/system/outage.ts';
import type { ClusterLog } from './cluster-log.ts';
import { encode, type Entry } from './entry.ts';

const RETRY_MS = 100;

interface Parts {
  tables: Tables;
  log: ClusterLog;
  leaseMs: number;
  /** This node's copy. */
  copy: { readonly place: LogPlace; storeOwn(entry: Entry, writes: RawWrite[]): Promise<void> };
}

interface Commit {
  change(writer: Writer): void;
  settle(failure?: { error: unknown }): void;
}

export const newEntryId = (): string => randomBytes(12).toString('hex');

/** For a write that may or may not be in the log. */
export const inDoubt = (): AppError =>
  new AppError(
    'unavailable',
    "the cluster's leader failed before it could confirm this; see whether it was stored, and otherwise try again",
  );

/** The time for which a node leads, under one epoch. Its commits are tried and rolled back, logged, and only then stored. */
export class Term {
  readonly epoch: number;
  readonly #parts: Parts;
  readonly #ending = new AbortController();
  #waiting: Commit[] = [];
  #pumping: Promise<void> | undefined;

  constructor(parts: Parts, epoch: number) {
    this.#parts = parts;
    this.epoch = epoch;
  }

  /** Aborts when it ends, with the cause. */
  get signal(): AbortSignal {
    return this.#ending.signal;
  }

  /** Resolves once no commit is under way. */
  get idle(): Promise<void> {
    return this.#pumping ?? Promise.resolve();
  }

  end(cause: unknown): void {
    this.#ending.abort(cause);
  }

  /** Those that wait at the same time share an entry. */
  commit<Result>(change: (writer: Writer) => Result): Promise<Result> {
    return new Promise((resolve, reject) => {
      let result: Result;
      this.#waiting.push({
        change: (writer) => void (result = change(writer)),
        settle: (failure) => (failure ? reject(failure.error) : resolve(result)),
      });
      this.#pumping ??= this.#pump();
    });
  }

  async #pump(): Promise<void> {
    // As without a cluster, a change never runs inside the call that commits it.
    for (await Promise.resolve(); this.#waiting.length > 0; await Promise.resolve()) {
      const commits = this.#waiting.splice(0);
      const failures = new Map<Commit, { error: unknown }>();
      try {
        this.signal.throwIfAborted();
        await this.#log(this.#rehearse(commits, failures));
      } catch (error) {
        // The caller may have changed a folder already, which only the next leader's recovery sets right.
        this.end(error);
        for (const commit of commits) failures.set(commit, { error: inDoubt() });
      }
      for (const commit of commits) commit.settle(failures.get(commit));
    }
    this.#pumping = undefined;
  }

  #rehearse(commits: Commit[], failures: Map<Commit, { error: unknown }>): RawWrite[] {
    const writes: RawWrite[][] = [];
    this.#parts.tables.rehearse((attempt) => {
      for (const commit of commits) {
        try {
          writes.push(attempt((writer) => commit.change(writer)));
        } catch (error) {
          failures.set(commit, { error });
        }
      }
    });
    return writes.flat();
  }

  async #log(writes: RawWrite[]): Promise<void> {
    if (writes.length === 0) return;
    const { log, copy } = this.#parts;
    const { position, entryId: previous } = copy.place;
    const entry = { position: position + 1, entryId: newEntryId(), bytes: encode(writes) };
    if (!(await this.retryThroughOutage(() => log.append(entry, previous, this.epoch))))
      throw new Error('the log has gone on without this node');
    await copy.storeOwn(entry, writes);
  }

  /** For an outage that is shorter than the lease, such as a restart of PostgreSQL. */
  async retryThroughOutage<Result>(work: () => Promise<Result>): Promise<Result> {
    for (const deadline = performance.now() + this.#parts.leaseMs; ; await sleep(RETRY_MS)) {
      try {
        return await work();
      } catch (error) {
        if (!(error instanceof Outage) || this.signal.aborted || performance.now() > deadline) throw error;
      }
    }
  }
}
