import { type Store, THE_SERVER } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Users } from '../../../model/accounts/users.ts';
import { aboutGist, ownerOf } from './events.ts';
import { type GistRecord, type Gists, hasExpired } from './records.ts';

/** Erased in one transaction. */
const BATCH = 20;
/** Timers neither count while the machine sleeps nor follow its clock, so none is trusted for longer. */
const LONGEST_WAIT_MS = 3_600_000;
const RETRY_MS = 60_000;

interface Parts {
  log: Log;
  store: Store;
  users: Users;
}

/** Erases each gist when it expires. Readers do not rely on it: they check the time themselves. */
export class Sweeper {
  readonly #parts: Parts;
  readonly #gists: Gists;
  #timer: NodeJS.Timeout | undefined;
  #sweeping = Promise.resolve();
  #isOn = false;

  constructor(parts: Parts, gists: Gists) {
    this.#parts = parts;
    this.#gists = gists;
    parts.store.onEvent(({ type }) => {
      if (type === 'gist.created' || type === 'gist.updated') this.#plan();
    });
  }

  start(): void {
    this.#isOn = true;
    this.#plan();
  }

  close(): Promise<void> {
    this.#isOn = false;
    clearTimeout(this.#timer);
    return this.#sweeping;
  }

  #soonest(limit: number): GistRecord[] {
    return this.#gists.records.page({ index: 'expiry', limit }).items;
  }

  #plan(leastMs = 0): void {
    if (!this.#isOn) return;
    clearTimeout(this.#timer);
    const due = this.#soonest(1)[0]?.expiresAt ?? Infinity;
    const waitMs = Math.min(Math.max(due - Date.now(), leastMs), LONGEST_WAIT_MS);
    this.#timer = setTimeout(() => {
      this.#sweeping = this.#sweeping.then(() => this.#sweep());
    }, waitMs);
  }

  async #sweep(): Promise<void> {
    const { store, users, log } = this.#parts;
    try {
      if (this.#soonest(1).some(hasExpired))
        await store.commit(THE_SERVER, (transaction) => {
          for (const gist of this.#soonest(BATCH).filter(hasExpired)) {
            this.#gists.remove(transaction, gist);
            transaction.record('gist.expired', ownerOf(users, gist), aboutGist(gist));
          }
        });
      this.#plan();
    } catch (error) {
      log.error({ error }, 'expired gists could not be erased');
      this.#plan(RETRY_MS);
    }
  }
}
