import { atLeast } from '../../schemas/permissions.ts';
import { signedIn } from '../access/access.ts';
import type { Caller } from '../accounts/authenticator.ts';
import type { Core } from '../core.ts';
import { type RepoRecord, repoSubject } from '../repos/records.ts';
import type { Collection } from '../store/collection.ts';
import { type Origin, THE_SERVER, type Transaction } from '../store/store.ts';
import type { EndPullStep, PullStep } from '../vcs/rules.ts';
import type { Locks } from './locks.ts';
import { beginsPull, notePulling, type Puller, PullTracker } from './pull-tracker.ts';

type Parts = Pick<Core, 'store' | 'catalog' | 'access' | 'log'>;

/** A reply on its way to a pull that has taken the lock, which is given up should the daemon die. */
interface Intent {
  id: number;
  repoId: number;
  lockSince: number;
}

const nothingToEnd: EndPullStep = () => Promise.resolve();

/** Puts pulls in the journal, and has them take and respect locks. */
export class Pulls {
  readonly #parts: Parts;
  readonly #locks: Locks;
  readonly #intents: Collection<Intent>;
  readonly #tracker = new PullTracker();

  constructor(parts: Parts, locks: Locks) {
    this.#parts = parts;
    this.#locks = locks;
    this.#intents = parts.store.collection('pullIntents', {});
  }

  async recover(): Promise<void> {
    for (const intent of this.#intents.all()) await this.#settle(THE_SERVER, intent, false);
  }

  async beginStep(caller: Caller, repoId: number, step: PullStep): Promise<EndPullStep> {
    const { store, catalog, access } = this.#parts;
    const repo = catalog.requireRepo(repoId);
    const puller = this.#tracker.find(`${repoId} ${caller.user?.id} ${caller.address}`);
    // A pull that is under way may finish, whoever holds the lock by now.
    if (step !== 'transfer') this.#locks.enforce(repo);
    const isNew = beginsPull(puller, step, Date.now());
    if (step === 'greeting' || step === 'listing') return nothingToEnd;

    let intent: Intent | undefined;
    if (isNew) {
      this.#locks.enforce(repo);
      puller.lockSince = undefined;
      if (repo.enableLocking && step !== 'peek' && atLeast(access.levelOn(repo, caller), 'write'))
        intent = await store.commit(caller, (transaction) => this.#lock(transaction, caller, repoId, puller));
      else this.#recordAside(caller, repo);
    } else if (repo.lock && repo.lock.since === puller.lockSince) {
      const fields = { repoId, lockSince: repo.lock.since };
      intent = await store.commit(caller, (transaction) => this.#intents.insert(transaction, fields));
    }
    notePulling(puller, Date.now());
    return intent ? (isWhole) => this.#settle(caller, intent, isWhole) : nothingToEnd;
  }

  /** Reads the record again, since two pulls may race for the lock. */
  #lock(transaction: Transaction, caller: Caller, repoId: number, puller: Puller): Intent | undefined {
    const repo = this.#parts.catalog.requireRepo(repoId);
    this.#locks.enforce(repo);
    transaction.record('repo.pulled', repoSubject(repo), {});
    if (repo.lock) return undefined;
    const { since } = this.#locks.take(transaction, repo, signedIn(caller), 'pull').lock!;
    puller.lockSince = since;
    return this.#intents.insert(transaction, { repoId, lockSince: since });
  }

  /** The pull does not wait: a busy or full disk must not keep people from their source. */
  #recordAside(caller: Caller, repo: RepoRecord): void {
    const { store, log } = this.#parts;
    store
      .commit(caller, (transaction) => transaction.record('repo.pulled', repoSubject(repo), {}))
      .catch((error: unknown) => log.error({ error, repo: repo.name }, 'cannot put a pull in the journal'));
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
      log.error({ error, repoId }, 'cannot record the end of a pull');
    }
  }
}
