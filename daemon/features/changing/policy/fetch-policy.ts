import { atLeast } from '../../../../schemas/permissions.ts';
import type { Collection } from '../../../base/store/collection.ts';
import { type Origin, type Store, THE_SERVER, type Transaction } from '../../../base/store/store.ts';
import { levelOf, type Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import { type Caller, isDeployKey, signedIn } from '../../../model/accounts/caller.ts';
import type { Catalog } from '../../../model/repos/catalog.ts';
import type { ReadLog } from '../../../model/repos/read-log.ts';
import type { EndPullStep, PullStep } from '../../../vcs/contract/rules.ts';
import { beginsPull, type Fetcher, FetchTracker, notePulling } from './fetch-tracker.ts';
import type { Locks } from './locks.ts';

interface Parts {
  store: Store;
  catalog: Catalog;
  access: Access;
  reads: ReadLog;
  log: Log;
}

/** A reply on its way to a pull that has taken the lock, which is given up should the daemon die. */
interface Intent {
  id: number;
  repoId: number;
  lockSince: number;
}

const nothingToEnd: EndPullStep = () => Promise.resolve();

/** Puts pulls in the journal, and has them take and respect locks. */
export class FetchPolicy {
  readonly #parts: Parts;
  readonly #locks: Locks;
  readonly #intents: Collection<Intent>;
  readonly #tracker = new FetchTracker();

  constructor(parts: Parts, locks: Locks) {
    this.#parts = parts;
    this.#locks = locks;
    this.#intents = parts.store.collection('pullIntents', {});
  }

  async recover(): Promise<void> {
    for (const intent of this.#intents.all()) await this.#settle(THE_SERVER, intent, false);
  }

  async beginStep(caller: Caller, repoId: number, step: PullStep): Promise<EndPullStep> {
    const { store, catalog, access, reads } = this.#parts;
    const repo = catalog.requireRepo(repoId);
    const fetcher = this.#tracker.find(`${repoId} ${caller.user?.id} ${caller.address}`);
    // A pull that is under way may finish, whoever holds the lock by now.
    if (step !== 'transfer') this.#locks.enforce(repo);
    const isNew = beginsPull(fetcher, step, Date.now());
    if (step === 'greeting' || step === 'listing') return nothingToEnd;

    let intent: Intent | undefined;
    if (isNew) {
      this.#locks.enforce(repo);
      fetcher.lockSince = undefined;
      // No push could release the lock of an archived repository, and only an account can hold one.
      if (
        repo.enableLocking &&
        !repo.archived &&
        !isDeployKey(caller) &&
        step !== 'peek' &&
        atLeast(access.levelOn(repo, caller), 'write')
      )
        intent = await store.commit(caller, (transaction) =>
          this.#lock(transaction, caller, repoId, fetcher),
        );
      else reads.recordAside(caller, repo, 'repo.pulled', {});
    } else if (repo.lock && repo.lock.since === fetcher.lockSince) {
      const fields = { repoId, lockSince: repo.lock.since };
      intent = await store.commit(caller, (transaction) => this.#intents.insert(transaction, fields));
    }
    notePulling(fetcher, Date.now());
    return intent ? (isWhole) => this.#settle(caller, intent, isWhole) : nothingToEnd;
  }

  /** Reads the record again, since two pulls may race for the lock. */
  #lock(transaction: Transaction, caller: Caller, repoId: number, fetcher: Fetcher): Intent | undefined {
    const repo = this.#parts.catalog.requireRepo(repoId);
    this.#locks.enforce(repo);
    this.#parts.reads.record(transaction, caller, repo, 'repo.pulled', {});
    if (repo.lock) return undefined;
    const { since } = this.#locks.take(transaction, repo, signedIn(caller), 'pull').lock!;
    fetcher.lockSince = since;
    return this.#intents.insert(transaction, { repoId, lockSince: since });
  }

  async #settle(origin: Origin, { id, repoId, lockSince }: Intent, isWhole: boolean): Promise<void> {
    const { store, catalog, log } = this.#parts;
    try {
      await store.commit(origin, (transaction) => {
        this.#intents.remove(transaction, id);
        const repo = catalog.findRepo(repoId);
        if (!isWhole && repo?.lock?.since === lockSince) this.#locks.release(transaction, repo, 'brokenPull');
      });
    } catch (error) {
      log[levelOf(error)]({ error, repoId }, 'cannot record the end of a pull');
    }
  }
}
