import { setImmediate as nextTurn } from 'node:timers/promises';
import type { SearchStatus } from '../../../../schemas/methods/search.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { Summary } from '../../../../workers/search/tasks.ts';
import { Scheduler, type Task } from '../../../base/background/scheduler.ts';
import type { Store } from '../../../base/store/store.ts';
import { Limiter } from '../../../base/system/limiter.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Holds } from '../../../model/repos/holds.ts';
import { isLive, type RepoRecord } from '../../../model/repos/records.ts';
import type { Pushes } from '../../../vcs/pushes/pushes.ts';
import type { Histories } from '../browse/histories.ts';
import { type IndexFolder, isKnownEmpty } from './index-folder.ts';
import { Indexer, type Order } from './indexer.ts';
import type { SearchThreads } from './threads.ts';

/** A server that is never quiet must still get its index. */
const LONGEST_WAIT_MS = 300_000;
const RETRY_MS = 600_000;
/** Finds what changed without an event. */
const SWEEP_MS = 3600_000;
const POLL_MS = 250;
const THREAD_IDLE_MS = 20_000;
const SLICE = 200;

interface Waiting {
  stamp: string;
  changedAt: number;
  dueAt: number;
  since: number;
}

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  catalog: Catalog;
  holds: Holds;
  pushes: Pushes;
  histories: Histories;
}

/**
 * Decides what is indexed when. It keeps nothing on disk: after a start or a kill, comparing stamps shows
 * what is left to do.
 */
export class IndexUpdater {
  readonly #parts: Parts;
  readonly #folder: IndexFolder;
  readonly #threads: SearchThreads;
  readonly #indexer: Indexer;
  readonly #turns = new Limiter(1);
  readonly #closing = new AbortController();
  /** All by repository. */
  readonly #summaries = new Map<number, Summary | undefined>();
  readonly #waiting = new Map<number, Waiting>();
  readonly #failures = new Map<number, string>();
  readonly #damaged = new Set<number>();
  readonly #scheduler: Scheduler;
  #sweepAt = 0;
  #workedAt = 0;

  constructor(parts: Parts, folder: IndexFolder, threads: SearchThreads) {
    this.#parts = parts;
    this.#folder = folder;
    this.#threads = threads;
    this.#indexer = new Indexer(parts, folder, threads);
    this.#scheduler = new Scheduler(
      { name: 'keeping the search index', next: () => this.#next() },
      parts.log,
    );
  }

  get isClosed(): boolean {
    return this.#closing.signal.aborted;
  }

  start(): void {
    this.#parts.store.onEvent(({ subject, type }) => {
      if (subject.kind !== 'repo') return;
      this.#notice(subject.id);
      if (type === 'repo.deleted' || type === 'repo.forgotten') this.#sweepAt = 0;
      this.#scheduler.wake();
    });
    this.#scheduler.start();
  }

  async close(): Promise<void> {
    this.#closing.abort();
    await Promise.all([this.#threads.close(), this.#scheduler.stop()]);
  }

  /** Takes what a search saw on disk, which may differ from what was written. */
  heal(behind: number[], damaged: number[]): void {
    for (const id of damaged) this.#damaged.add(id);
    for (const id of behind) {
      if (this.#waiting.has(id)) continue;
      this.#summaries.delete(id);
      this.#notice(id);
    }
    this.#scheduler.wake();
  }

  async *repos(): AsyncGenerator<RepoRecord> {
    for (let after: string | null | undefined; after !== null && !this.isClosed; await nextTurn()) {
      const page = this.#parts.catalog.repos.page({ limit: SLICE, after, where: isLive });
      after = page.next;
      yield* page.items;
    }
  }

  async status(): Promise<Omit<SearchStatus, 'enabled'>> {
    const totals = { repos: 0, behindCount: 0, files: 0, commits: 0, bytes: 0 };
    const failures = [];
    for await (const repo of this.repos()) {
      const summary = await this.#load(repo);
      totals.repos++;
      if (!this.#isCurrent(repo)) totals.behindCount++;
      for (const key of ['files', 'commits', 'bytes'] as const) totals[key] += Number(summary?.[key]) || 0;
      const message = this.#failures.get(repo.id);
      if (message && failures.length < 100) failures.push({ repo: repo.name, message });
    }
    return { ...totals, failures, working: this.#indexer.working };
  }

  /**
   * Indexes one repository when the one in hand is done. Resolves with why it failed, if it did. Rejects if the server
   * stops, or falls behind its cluster.
   */
  run(id: number, order: Partial<Omit<Order, 'signal' | 'soundness'>> = {}): Promise<string | undefined> {
    const { catalog, holds, log } = this.#parts;
    const { signal } = this.#closing;
    return this.#turns.run(async () => {
      for (let repo = catalog.findRepo(id); repo; repo = catalog.findRepo(id)) {
        const soundness = catalog.replication?.soundness;
        try {
          if (this.#damaged.delete(id)) await this.#folder.remove(repo);
          const patientUntil = Date.now() + LONGEST_WAIT_MS;
          const summary = await this.#indexer.index(repo, { patientUntil, ...order, signal, soundness });
          this.#summaries.set(id, summary);
          this.#failures.delete(id);
          this.#notice(id);
          return undefined;
        } catch (error) {
          signal.throwIfAborted();
          soundness?.throwIfAborted();
          await holds.settled(id);
          if (catalog.findRepo(id)?.name !== repo.name) continue;
          const { message } = explainError(error, log);
          log.warn({ repo: repo.name, reason: message }, 'cannot index a repository');
          this.#failures.set(id, message);
          return message;
        } finally {
          this.#workedAt = Date.now();
          this.#scheduler.wake();
        }
      }
      return undefined;
    });
  }

  #isCurrent(repo: RepoRecord): boolean {
    const summary = this.#summaries.get(repo.id);
    if (this.#damaged.has(repo.id)) return false;
    return summary ? summary.stamp === this.#folder.stampOf(repo) : isKnownEmpty(repo);
  }

  async #load(repo: RepoRecord): Promise<Summary | undefined> {
    if (this.#summaries.has(repo.id)) return this.#summaries.get(repo.id);
    const summary = await this.#folder.summaryOf(repo);
    if (!this.#summaries.has(repo.id)) this.#summaries.set(repo.id, summary);
    return summary;
  }

  /** Each further change puts the work off again, which merges a burst into one update. */
  #notice(id: number): void {
    const { catalog, settings } = this.#parts;
    const repo = catalog.findRepo(id);
    if (!repo) for (const notes of [this.#summaries, this.#failures, this.#damaged]) notes.delete(id);
    if (!repo || this.#isCurrent(repo)) return void this.#waiting.delete(id);
    const [stamp, before, now] = [this.#folder.stampOf(repo), this.#waiting.get(id), Date.now()];
    if (before?.stamp === stamp) return;
    const since = Math.min(before?.since ?? now, now);
    const dueAt = Math.min(
      now + settings.search_delay,
      since + Math.max(LONGEST_WAIT_MS, settings.search_delay),
    );
    this.#waiting.set(id, { stamp, changedAt: repo.changedAt, since, dueAt });
  }

  #next(): Task {
    const now = Date.now();
    if (now >= this.#sweepAt) return { dueAt: now, run: () => this.#sweep() };
    const due = this.#nextDue();
    if (due) return { dueAt: now, run: () => this.#update(...due) };
    const idleAt = this.#workedAt > 0 ? this.#workedAt + THREAD_IDLE_MS : Infinity;
    if (now >= idleAt) return { dueAt: now, run: () => this.#endThread() };
    // Nothing tells when the server falls quiet, so those that wait are looked at again and again.
    const dueAt = Math.min(this.#sweepAt, idleAt, this.#waiting.size > 0 ? now + POLL_MS : Infinity);
    return { dueAt, run: () => Promise.resolve() };
  }

  async #update(id: number, waiting: Waiting): Promise<void> {
    const patientUntil = waiting.since + LONGEST_WAIT_MS;
    // What changes from here on has not waited yet.
    waiting.since = Date.now();
    const failure = await this.run(id, { patientUntil }).catch(() => null);
    // One that was cut short stays due.
    if (failure === null || this.#waiting.get(id) !== waiting) return;
    if (failure) waiting.dueAt = waiting.since = Date.now() + RETRY_MS;
    else this.#waiting.delete(id);
  }

  async #endThread(): Promise<void> {
    await this.#turns.run(() => this.#threads.endUpdates());
    this.#workedAt = 0;
  }

  /** The latest change comes first, so that a push need not wait until an import is indexed. */
  #nextDue(): [number, Waiting] | undefined {
    if (this.isClosed || this.#parts.catalog.replication?.soundness.aborted) return undefined;
    const now = Date.now();
    const isQuiet = !this.#parts.pushes.areAtWork;
    let best: [number, Waiting] | undefined;
    for (const entry of this.#waiting) {
      const [, { dueAt, since, changedAt }] = entry;
      const isDue = dueAt <= now && (isQuiet || now - since > LONGEST_WAIT_MS);
      if (isDue && (!best || changedAt > best[1].changedAt)) best = entry;
    }
    return best;
  }

  async #sweep(): Promise<void> {
    this.#sweepAt = Date.now() + SWEEP_MS;
    await this.#turns.run(() => this.#folder.removeStrays((id) => this.#parts.catalog.findRepo(id)));
    for await (const repo of this.repos()) {
      if (!isKnownEmpty(repo)) await this.#load(repo);
      this.#notice(repo.id);
    }
  }
}
