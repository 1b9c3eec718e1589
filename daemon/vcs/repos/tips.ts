import { LRUCache } from 'lru-cache';
import type { ChangesetSummary } from '../../../schemas/history.ts';
import { type Store, THE_SERVER, type Transaction } from '../../base/store/store.ts';
import { Limiter } from '../../base/system/limiter.ts';
import type { Log } from '../../base/system/log.ts';
import { settlesWithin } from '../../base/system/settles-within.ts';
import type { Catalog } from '../../model/repos/catalog.ts';
import type { RepoRecord } from '../../model/repos/records.ts';
import type { DiskChanges } from '../changes/disk-changes.ts';
import type { Backends } from '../contract/backends.ts';
import { cutSummary } from '../contract/extent.ts';

type Tip = ChangesetSummary | null;

/** git walks the whole history to find a tip, which takes half a minute for a million commits that have just come. */
const LIST_PATIENCE_MS = 3000;

interface Reading {
  tip: Promise<Tip>;
  /** Resolves when it has ended, or has run for longer than a list waits. */
  listWait: Promise<unknown>;
}

const keyOf = ({ id, generation }: RepoRecord, stamp: string): string => `${id}:${generation}:${stamp}`;

const lastKnown = ({ cachedTip }: RepoRecord): Tip => cachedTip.tip && cutSummary(cachedTip.tip);

/** The tip has moved though the generation has not, so another program has changed the repository. */
const isForeignChange = ({ cachedTip, generation }: RepoRecord, tip: Tip): boolean =>
  cachedTip.generation === generation && cachedTip.tip?.id !== tip?.id;

interface Parts {
  log: Log;
  store: Store;
  catalog: Catalog;
  backends: Backends;
  diskChanges: DiskChanges;
}

/**
 * Each repository's newest changeset. It is read when first asked for, so that no push waits for it, and
 * again whenever another program has changed the repository.
 */
export class Tips {
  readonly #store: Store;
  readonly #catalog: Catalog;
  readonly #backends: Backends;
  readonly #log: Log;
  readonly #diskChanges: DiskChanges;
  readonly #limiter = new Limiter(4);
  readonly #reading = new Map<string, Reading>();
  /** The tips that a cluster's follower has read, since only the leader can store them. */
  readonly #unstored = new LRUCache<string, { tip: Tip }>({ max: 2000 });

  constructor({ store, catalog, backends, log, diskChanges }: Parts) {
    this.#diskChanges = diskChanges;
    this.#store = store;
    this.#catalog = catalog;
    this.#backends = backends;
    this.#log = log;
  }

  /** For a list, which one repository must not hold up, it may be the last one known. */
  async of(repo: RepoRecord, { isListed = false } = {}): Promise<Tip> {
    const { generation, tip, stamp: known = '' } = repo.cachedTip;
    // Version 0.2 stored a tip whole, which makes each use of the record slow.
    const isShort = tip === null || cutSummary(tip) === tip;
    const backend = this.#backends.find(repo.type);
    const stamp = (await backend?.stamp(this.#catalog.pathOf(repo))) ?? known;
    // A stamp holds only on the disk where it was taken.
    const isSameFolder = stamp === known || !this.#store.isLeader;
    if (generation === repo.generation && isSameFolder && isShort) return tip;
    const key = keyOf(repo, stamp);
    const unstored = this.#unstored.get(key);
    if (unstored) return unstored.tip;
    const reading = this.#reading.get(key) ?? this.#start(key, repo, stamp);
    return isListed ? Promise.race([reading.tip, reading.listWait.then(() => lastKnown(repo))]) : reading.tip;
  }

  #start(key: string, repo: RepoRecord, stamp: string): Reading {
    let onStart = (): void => {};
    const started = new Promise<void>((resolve) => (onStart = resolve));
    const tip = this.#limiter
      .run(() => {
        onStart();
        return this.#read(repo, stamp);
      })
      .finally(() => this.#reading.delete(key));
    const reading = { tip, listWait: started.then(() => settlesWithin(tip, LIST_PATIENCE_MS)) };
    this.#reading.set(key, reading);
    return reading;
  }

  async #read(repo: RepoRecord, stamp: string): Promise<Tip> {
    try {
      const found = await this.#backends.require(repo.type).tip(this.#catalog.pathOf(repo));
      const tip = found ? cutSummary(found) : null;
      await this.#catalog.replication?.whenLogged(repo.name);
      if (!this.#store.isLeader) {
        this.#unstored.set(keyOf(repo, stamp), { tip });
        return tip;
      }
      if (isForeignChange(repo, tip)) await this.#diskChanges.check(repo);
      await this.#store.commit(THE_SERVER, (transaction) => this.#keep(transaction, repo, tip, stamp));
      return tip;
    } catch (error) {
      // One unreadable repository must not break every list that shows it.
      this.#log.warn({ error, repo: repo.name }, 'cannot read the newest changeset');
      return lastKnown(repo);
    }
  }

  #keep(transaction: Transaction, asked: RepoRecord, tip: Tip, stamp: string): void {
    const { repos } = this.#catalog;
    const repo = repos.get(asked.id);
    // A push has come in between, and the next reader will look again.
    if (repo?.generation !== asked.generation) return;
    if (isForeignChange(repo, tip)) this.#catalog.markChanged(transaction, repo.id);
    const { generation } = repos.get(repo.id)!;
    repos.update(transaction, repo.id, { cachedTip: { generation, tip, stamp } });
  }
}
