import { type Store, THE_SERVER } from '../../base/store/store.ts';
import { KeyedLimiter } from '../../base/system/limiter.ts';
import type { Catalog } from '../../model/repos/catalog.ts';
import type { Holds } from '../../model/repos/holds.ts';
import type { RepoRecord } from '../../model/repos/records.ts';
import type { Aftermath } from '../contract/maintenance.ts';
import type { Intent, Intents } from './intents.ts';

interface Parts {
  store: Store;
  catalog: Catalog;
  holds: Holds;
  intents: Intents;
}

/** Whatever moves refs in a repository takes its turn here. Renames and deletions wait for it, through `Holds`. */
export class Turns {
  readonly #parts: Parts;
  readonly #limiter = new KeyedLimiter<number>(1);
  readonly #takenAt = new Map<number, number>();
  /** Those that have not ended, each with its repository's id. */
  readonly #aftermaths = new Map<Aftermath, number>();
  /** How many pieces of work run beside the turn, by repository. */
  readonly #besides = new Map<number, number>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  isFree(repoId: number): boolean {
    return this.#limiter.isIdle(repoId);
  }

  /** No work has a turn, waits for one, or runs beside one. */
  get areIdle(): boolean {
    return this.#takenAt.size + this.#besides.size + this.#aftermaths.size === 0;
  }

  /** When the work that has the turn got it. */
  takenAt(repoId: number): number | undefined {
    return this.#takenAt.get(repoId);
  }

  /** The caller holds the repository. `signal` ends only the wait. */
  take<Result>(repoId: number, work: () => Promise<Result>, signal?: AbortSignal): Promise<Result> {
    const timed = async (): Promise<Result> => {
      this.#takenAt.set(repoId, Date.now());
      try {
        for (const [aftermath, id] of this.#aftermaths) if (id === repoId) await aftermath.beforeTurn();
        // What is logged next must not build on what the log lacks.
        await this.#parts.catalog.replication?.logStrayChanges(repoId);
        return await work();
      } finally {
        this.#takenAt.delete(repoId);
      }
    };
    return this.#limiter.run(repoId, timed, signal);
  }

  /** For what writes refs but changes no history. If the daemon dies in it, the next start clears its locks. */
  maintain(
    repo: RepoRecord,
    purpose: string,
    work: () => Promise<Aftermath | void>,
    signal?: AbortSignal,
  ): Promise<void> {
    return this.#parts.holds.whileHeld(repo, purpose, async () => {
      const id = await this.#record({ repoId: repo.id, isUpkeep: true });
      let aftermath: Aftermath | void;
      const begin = async (): Promise<void> => {
        aftermath = await work();
        if (aftermath) this.#aftermaths.set(aftermath, repo.id);
      };
      const { replication } = this.#parts.catalog;
      try {
        // The turn can fail after the work, when a cluster does not log it.
        await this.take(repo.id, () => replication?.during(repo, begin) ?? begin(), signal).finally(
          () => aftermath && this.#finishAftermath(repo.id, aftermath),
        );
      } finally {
        await this.#forget(id);
      }
    });
  }

  /**
   * For a repack, a check or the making of a merge, which moves no ref and so needs no turn. If it fails or the
   * daemon dies, its intent stays until `PushRecovery` has cleared up, since a worker may still be at it.
   */
  async beside<Result>(repoId: number, work: () => Promise<Result>): Promise<Result> {
    this.#besides.set(repoId, (this.#besides.get(repoId) ?? 0) + 1);
    try {
      const id = await this.#record({ repoId, isChore: true });
      const result = await work();
      await this.#forget(id);
      return result;
    } finally {
      const others = this.#besides.get(repoId)! - 1;
      if (others > 0) this.#besides.set(repoId, others);
      else this.#besides.delete(repoId);
    }
  }

  /** In a cluster, logs all that has changed in the folder. The caller holds the repository. */
  async logFolder(repo: RepoRecord): Promise<void> {
    await this.#parts.catalog.replication?.logAll(repo, (work) => this.take(repo.id, work));
  }

  hasWorkBeside(repoId: number): boolean {
    return this.#besides.has(repoId);
  }

  async #finishAftermath(repoId: number, aftermath: Aftermath): Promise<void> {
    try {
      await aftermath.ended;
    } finally {
      // Its last turn, in which it clears up if it was killed.
      await this.take(repoId, async () => {}).finally(() => this.#aftermaths.delete(aftermath));
    }
  }

  #record(intent: Omit<Intent, 'id'>): Promise<number> {
    const { store, intents } = this.#parts;
    return store.commit(THE_SERVER, (transaction) => intents.insert(transaction, intent).id);
  }

  #forget(id: number): Promise<void> {
    const { store, intents } = this.#parts;
    return store.commit(THE_SERVER, (transaction) => intents.remove(transaction, id));
  }
}
