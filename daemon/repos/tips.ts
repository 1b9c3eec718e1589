import type { ChangesetSummary } from '../../schemas/history.ts';
import { type Store, THE_SERVER } from '../store/store.ts';
import { Limiter } from '../system/limiter.ts';
import type { Log } from '../system/log.ts';
import type { Backends } from '../vcs/backends.ts';
import type { Catalog } from './catalog.ts';
import type { RepoRecord } from './records.ts';

/** Each repository's newest changeset. It is read when first asked for, so that no push waits for it. */
export class Tips {
  readonly #store: Store;
  readonly #catalog: Catalog;
  readonly #backends: Backends;
  readonly #log: Log;
  readonly #limiter = new Limiter(4);
  readonly #reading = new Map<string, Promise<ChangesetSummary | null>>();

  constructor(store: Store, catalog: Catalog, backends: Backends, log: Log) {
    this.#store = store;
    this.#catalog = catalog;
    this.#backends = backends;
    this.#log = log;
  }

  async of(repo: RepoRecord): Promise<ChangesetSummary | null> {
    if (repo.cachedTip.generation === repo.generation) return repo.cachedTip.tip;
    const key = `${repo.id}:${repo.generation}`;
    const reading =
      this.#reading.get(key) ??
      this.#limiter.run(() => this.#read(repo)).finally(() => this.#reading.delete(key));
    this.#reading.set(key, reading);
    return reading;
  }

  async #read(repo: RepoRecord): Promise<ChangesetSummary | null> {
    try {
      const tip = (await this.#backends.require(repo.type).tip(this.#catalog.pathOf(repo))) ?? null;
      const cachedTip = { generation: repo.generation, tip };
      await this.#store.commit(THE_SERVER, (transaction) =>
        this.#catalog.repos.update(transaction, repo.id, { cachedTip }),
      );
      return tip;
    } catch (error) {
      // One unreadable repository must not break every list that shows it.
      this.#log.warn({ error, repo: repo.name }, 'cannot read the newest changeset');
      return repo.cachedTip.tip;
    }
  }
}
