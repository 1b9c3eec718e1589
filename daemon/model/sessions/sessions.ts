import { randomBytes } from 'node:crypto';
import type { Collection, Indexes } from '../../base/store/collection.ts';
import type { Origin, Store } from '../../base/store/store.ts';
import { digestOf } from '../accounts/key-records.ts';
import { type UserRecord, userSubject } from '../accounts/users.ts';

export interface SessionRecord {
  id: number;
  /** A hash of the cookie's token, so that a copy of the store cannot be used to sign in. */
  digest: string;
  userId: number;
  signInEpoch: number;
  expiresAt: number;
  remembered?: boolean;
}

const indexes = {
  digest: ({ digest }) => [[digest]],
  expiry: ({ expiresAt }) => [[expiresAt]],
} satisfies Indexes<SessionRecord>;

const SWEPT_AT_ONCE = 20;

const newToken = (): string => randomBytes(32).toString('base64url');

/** Browsers' sign-ins. */
export class Sessions {
  readonly #store: Store;
  readonly #records: Collection<SessionRecord, keyof typeof indexes>;

  constructor(store: Store) {
    this.#store = store;
    this.#records = store.collection<SessionRecord, keyof typeof indexes>('sessions', indexes);
  }

  find(token: string): SessionRecord | undefined {
    return this.#records.find('digest', digestOf(token));
  }

  /** Whether the session is still valid. Checked at each use, so that an open WebSocket also ends with its session. */
  holds(id: number, user: UserRecord): boolean {
    const session = this.#records.get(id);
    return session?.signInEpoch === user.signInEpoch && session.expiresAt > Date.now();
  }

  /** Returns the token. Each sign-in clears away more expired sessions than it adds. */
  async begin(origin: Origin, user: UserRecord, seconds: number, remembered: boolean): Promise<string> {
    const token = newToken();
    await this.#store.commit(origin, (transaction) => {
      const now = Date.now();
      for (const old of this.#records.page({ index: 'expiry', limit: SWEPT_AT_ONCE }).items)
        if (old.expiresAt <= now) this.#records.remove(transaction, old.id);
      this.#records.insert(transaction, {
        digest: digestOf(token),
        userId: user.id,
        signInEpoch: user.signInEpoch,
        expiresAt: now + seconds * 1000,
        remembered,
      });
      transaction.record('user.signedIn', userSubject(user), {});
    });
    return token;
  }

  /** Replaces a session that a change to the account has ended. Copies of the old cookie stay void. */
  async renew(
    origin: Origin,
    { id, ...session }: SessionRecord,
    { signInEpoch }: UserRecord,
  ): Promise<string> {
    const token = newToken();
    await this.#store.commit(origin, (transaction) => {
      this.#records.remove(transaction, id);
      this.#records.insert(transaction, { ...session, digest: digestOf(token), signInEpoch });
    });
    return token;
  }

  end(origin: Origin, id: number, user: UserRecord | undefined): Promise<void> {
    return this.#store.commit(origin, (transaction) => {
      this.#records.remove(transaction, id);
      if (user) transaction.record('user.signedOut', userSubject(user), {});
    });
  }
}
