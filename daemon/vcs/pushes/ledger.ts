import type { EventData } from '../../../schemas/events/index.ts';
import type { Collection } from '../../base/store/collection.ts';
import { type Origin, type Store, THE_SERVER } from '../../base/store/store.ts';
import type { Log } from '../../base/system/log.ts';
import type { Catalog } from '../../model/repos/catalog.ts';
import { type RepoRecord, repoSubject } from '../../model/repos/records.ts';
import type { Backends } from '../contract/backends.ts';

/** What the store knows of pushes: which may have left a repository half written, and how each ended. */
export class PushLedger {
  readonly #store: Store;
  readonly #catalog: Catalog;
  readonly #intents: Collection<{ id: number; repoId: number }>;

  constructor(store: Store, catalog: Catalog) {
    this.#store = store;
    this.#catalog = catalog;
    this.#intents = store.collection('pushIntents', {});
  }

  recordIntent(repo: RepoRecord): Promise<number> {
    return this.#store.commit(
      THE_SERVER,
      (transaction) => this.#intents.insert(transaction, { repoId: repo.id }).id,
    );
  }

  recordEnd<Type extends 'push.finished' | 'push.failed'>(
    origin: Origin,
    repo: RepoRecord,
    intentId: number | undefined,
    type: Type,
    data: EventData<Type>,
  ): Promise<void> {
    return this.#store.commit(origin, (transaction) => {
      if (intentId !== undefined) this.#intents.remove(transaction, intentId);
      if ('changes' in data && (data.changes.length > 0 || data.objects > 0))
        this.#catalog.markChanged(transaction, repo.id);
      transaction.record(type, repoSubject(repo), data);
    });
  }

  async forgetIntent(intentId: number | undefined): Promise<void> {
    if (intentId === undefined) return;
    await this.#store.commit(THE_SERVER, (transaction) => this.#intents.remove(transaction, intentId));
  }

  /** Cleans up after the pushes that were running when the daemon died. */
  async recover(backends: Backends, log: Log): Promise<void> {
    for (const intent of this.#intents.all()) {
      const repo = this.#catalog.findRepo(intent.repoId);
      try {
        if (repo) await backends.require(repo.type).recover(this.#catalog.pathOf(repo));
      } catch (error) {
        log.error(
          { error, repo: repo?.name },
          'cannot clean up after an interrupted push; trying again at the next start',
        );
        continue;
      }
      await this.#store.commit(THE_SERVER, (transaction) => {
        this.#intents.remove(transaction, intent.id);
        if (!repo) return;
        this.#catalog.markChanged(transaction, repo.id);
        transaction.record('push.recovered', repoSubject(repo), {});
      });
      log.info({ repo: repo?.name }, 'cleaned up after an interrupted push');
    }
  }
}
