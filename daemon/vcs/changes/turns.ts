import { type Store, THE_SERVER } from '../../base/store/store.ts';
import { KeyedLimiter } from '../../base/system/limiter.ts';
import type { Holds } from '../../model/repos/holds.ts';
import type { RepoRecord } from '../../model/repos/records.ts';
import type { Intents } from './intents.ts';

interface Parts {
  store: Store;
  holds: Holds;
  intents: Intents;
}

/** Whatever moves refs in a repository takes its turn here. Renames and deletions wait for it, through `Holds`. */
export class Turns {
  readonly #parts: Parts;
  readonly #limiter = new KeyedLimiter<number>(1);

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  isFree(repoId: number): boolean {
    return this.#limiter.isIdle(repoId);
  }

  /** The caller holds the repository. `signal` ends only the wait. */
  take<Result>(repoId: number, work: () => Promise<Result>, signal?: AbortSignal): Promise<Result> {
    return this.#limiter.run(repoId, work, signal);
  }

  /** For what writes refs but changes no history. If the daemon dies in it, the next start clears its locks. */
  maintain(
    repo: RepoRecord,
    purpose: string,
    work: () => Promise<void>,
    signal?: AbortSignal,
  ): Promise<void> {
    const { store, holds, intents } = this.#parts;
    const withIntent = async (): Promise<void> => {
      const { id } = await store.commit(THE_SERVER, (transaction) =>
        intents.insert(transaction, { repoId: repo.id, isUpkeep: true }),
      );
      try {
        await work();
      } finally {
        await store.commit(THE_SERVER, (transaction) => intents.remove(transaction, id));
      }
    };
    return holds.whileHeld(repo, purpose, () => this.take(repo.id, withIntent, signal));
  }
}
