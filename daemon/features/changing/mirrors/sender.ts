import { type BackOff, retryAt } from '../../../base/background/back-off.ts';
import { Scheduler, type Task } from '../../../base/background/scheduler.ts';
import { type Store, THE_SERVER, type Transaction } from '../../../base/store/store.ts';
import { sizeOf } from '../../../base/system/files.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import { abortWith } from '../../../base/system/signals.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { Holds } from '../../../model/repos/holds.ts';
import { type RepoRecord, repoSubject } from '../../../model/repos/records.ts';
import type { ChangeLog } from '../../../vcs/changes/change-log.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import { isLfs, type Pointer } from '../../../vcs/contract/large-files.ts';
import type { Transfers, Work } from '../../../vcs/contract/transfer.ts';
import { lacksWords } from '../../../vcs/large-files/stored.ts';
import type { RemoteConnection, TransferRunner } from '../remotes/transfer-runner.ts';
import type { MirrorRecord, MirrorRecords } from './records.ts';

const AT_ONCE = 4;
/** A mirror that fails is tried for ever. */
const RETRIES: BackOff = { firstMs: 2000, factor: 2, longestMs: 15 * 60_000 };

export interface SenderParts {
  log: Log;
  store: Store;
  catalog: Catalog;
  holds: Holds;
  changeLog: ChangeLog;
  backends: Backends;
  transfers: Transfers;
  runner: TransferRunner;
}

interface Sent {
  /** The large files that we lack. */
  missing: Pointer[];
  warning: string | undefined;
}

/** Pushes to each mirror that is due, one push to a mirror at a time. */
export class MirrorSender {
  readonly scheduler: Scheduler;
  readonly #parts: SenderParts;
  readonly #records: MirrorRecords;
  readonly #running = new Map<number, { stop: AbortController; progress: string }>();

  constructor(parts: SenderParts, records: MirrorRecords) {
    this.#parts = parts;
    this.#records = records;
    const next = (isRunning: (id: number) => boolean): Task | undefined => {
      const [mirror] = records.page({ index: 'due', limit: 1, where: ({ id }) => !isRunning(id) }).items;
      return (
        mirror && { key: mirror.id, dueAt: mirror.dueAt!, run: (signal) => this.#attempt(mirror, signal) }
      );
    };
    this.scheduler = new Scheduler({ name: 'pushing to mirrors', width: AT_ONCE, next }, parts.log);
  }

  /** Undefined unless a push is running. */
  progressOf(id: number): string | undefined {
    return this.#running.get(id)?.progress;
  }

  /** Call once the mirror is changed or gone. What was cancelled leaves no trace in its record. */
  cancel(id: number): void {
    this.#running.get(id)?.stop.abort();
    this.scheduler.wake();
  }

  async #attempt(mirror: MirrorRecord, stopping: AbortSignal): Promise<void> {
    const { catalog, holds, runner, store, log } = this.#parts;
    const repo = catalog.findRepo(mirror.repoId);
    // Restoring a deleted repository makes its mirrors due again.
    if (!repo)
      return store.commit(
        THE_SERVER,
        (transaction) => void this.#records.update(transaction, mirror.id, { dueAt: null }),
      );

    const began = { ...mirror, sentChange: this.#parts.changeLog.lastNumber(repo.id) };
    const run = { stop: new AbortController(), progress: '' };
    const { signal } = run.stop;
    abortWith(run.stop, stopping);
    this.#running.set(mirror.id, run);
    const report: Work['report'] = (step, done, total) => {
      run.progress = total === undefined ? step : `${step}: ${done}/${total}`;
    };
    try {
      const outcome = await holds
        .whileHeld(repo, 'a push to its mirror', () =>
          runner.run(mirror, { type: repo.type }, { signal, report }, (remote, work) =>
            this.#push(repo, mirror, remote, work),
          ),
        )
        .catch((error: unknown) => ({ message: signal.aborted ? '' : explainError(error, log).message }));
      await store.commit(THE_SERVER, (transaction) => {
        if (signal.aborted) return;
        if ('missing' in outcome) this.#succeed(transaction, repo, began, outcome);
        else this.#fail(transaction, repo, mirror, outcome.message);
      });
    } finally {
      this.#running.delete(mirror.id);
      run.stop.abort();
    }
  }

  /** Large files go first, so that the mirror never has a commit without them. */
  async #push(repo: RepoRecord, mirror: MirrorRecord, remote: RemoteConnection, work: Work): Promise<Sent> {
    const { catalog, backends, transfers } = this.#parts;
    const path = catalog.pathOf(repo);
    const store = await backends.require(repo.type).largeFiles(path);
    const order = { path, withAllPointers: !mirror.hasAllFiles };
    const outgoing = await transfers[repo.type].prepareMirror(remote, order, work);
    const missing: Pointer[] = [];
    const held: { digest: string; size: number; path: string }[] = [];
    for (const pointer of outgoing?.pointers ?? []) {
      const { digest } = pointer;
      const size = await sizeOf(store.pathOf(digest));
      if (size === undefined) missing.push(pointer);
      else held.push({ digest, size, path: store.pathOf(digest) });
    }
    await remote.lfs.upload(held.filter(({ digest }) => isLfs(digest)));
    await outgoing?.send(held.map(({ digest }) => digest).filter((digest) => !isLfs(digest)));
    return { missing: repo.missingLargeFiles === 'allow' ? [] : missing, warning: outgoing?.warning };
  }

  /** `began` is the mirror's record as it was when the push began, with the change that the push has sent. */
  #succeed(
    transaction: Transaction,
    repo: RepoRecord,
    began: MirrorRecord,
    { missing, warning }: Sent,
  ): void {
    const current = this.#records.get(began.id);
    if (!current) return;
    if (current.failures > 0)
      transaction.record('mirror.recovered', repoSubject(repo), { id: current.id, url: current.url });
    // `mirror.sync` may have asked for all files while a push of only the new ones ran.
    const isAllWanted = began.hasAllFiles && !current.hasAllFiles;
    this.#records.update(transaction, current.id, {
      dueAt: current.requests === began.requests ? null : Date.now(),
      sentChange: began.sentChange,
      hasAllFiles: missing.length === 0 && !isAllWanted,
      failures: 0,
      lastSuccessAt: Date.now(),
      error: null,
      warning: missing.length > 0 ? lacksWords(missing) : (warning ?? null),
    });
  }

  /** The journal gets only the first failure of a row. */
  #fail(transaction: Transaction, repo: RepoRecord, { id, url }: MirrorRecord, message: string): void {
    const current = this.#records.get(id);
    if (!current) return;
    const failures = current.failures + 1;
    if (failures === 1) transaction.record('mirror.failed', repoSubject(repo), { id, url, message });
    this.#records.update(transaction, id, { failures, error: message, dueAt: retryAt(failures, RETRIES) });
  }
}
