import { AppError } from '../../../schemas/errors.ts';
import type { Passkey } from '../../../schemas/methods/passkeys.ts';
import type { PasskeyAnswer } from '../../../schemas/methods/second-factor.ts';
import type { Collection, Indexes } from '../../base/store/collection.ts';
import type { InstanceKey } from '../../base/store/instance-key.ts';
import { type Store, THE_SERVER, type Transaction } from '../../base/store/store.ts';
import { digestOf } from '../accounts/key-records.ts';
import { type UserRecord, userSubject } from '../accounts/users.ts';
import { type PublicCredential, WebAuthn } from './webauthn.ts';

export interface PasskeyRecord extends Passkey, PublicCredential {
  userId: number;
}

const indexes = {
  user: ({ userId }) => [[userId]],
  credential: ({ credentialId }) => [[digestOf(credentialId)]],
} satisfies Indexes<PasskeyRecord>;

const MOST_PASSKEYS = 20;

/** Options for adding one are good for this user, and until their password changes. */
const adding = ({ id, signInEpoch }: UserRecord): string => `add ${id} ${signInEpoch}`;

/** Users' passkeys. `site` is the URL at which the browser has the server. */
export class Passkeys {
  readonly records: Collection<PasskeyRecord, keyof typeof indexes>;
  readonly #store: Store;
  readonly #instanceKey: InstanceKey;
  readonly #webAuthn = new WebAuthn();

  constructor(store: Store, instanceKey: InstanceKey) {
    this.records = store.collection('passkeys', indexes);
    this.#store = store;
    this.#instanceKey = instanceKey;
  }

  of(userId: number): PasskeyRecord[] {
    return this.records.filter('user', userId);
  }

  prepare(site: URL, siteName: string, user: UserRecord): Promise<object> {
    this.#checkRoom(user);
    const holder = {
      handle: this.#instanceKey.sign('passkey holder', String(user.id)),
      username: user.username,
      siteName,
    };
    return this.#webAuthn.creationOptions(site, adding(user), holder, this.of(user.id));
  }

  checkNew(site: URL, user: UserRecord, answer: PasskeyAnswer): Promise<PublicCredential> {
    return this.#webAuthn.checkCreation(site, adding(user), answer);
  }

  add(
    transaction: Transaction,
    user: UserRecord,
    credential: PublicCredential,
    description: string,
  ): PasskeyRecord {
    this.#checkRoom(user);
    if (this.records.find('credential', digestOf(credential.credentialId)))
      throw new AppError('conflict', 'this passkey has been added already');
    transaction.record('user.passkeyAdded', userSubject(user), { description });
    const unused = { createdAt: Date.now(), lastSeenAt: null, lastSeenFrom: null };
    return this.records.insert(transaction, { ...credential, ...unused, userId: user.id, description });
  }

  /** `allowed` is undefined where the user is not known yet. */
  challenge(site: URL, allowed: PasskeyRecord[] | undefined): Promise<object> {
    return this.#webAuthn.requestOptions(site, allowed);
  }

  /** Returns the id of its user, or throws. Without `userId` it stands alone, and must have checked who holds it. */
  async use(site: URL, answer: PasskeyAnswer, address: string, userId?: number): Promise<number> {
    const refuse = (why: string): AppError => new AppError('forbidden', why, { field: 'passkey' });
    const unknown = refuse('this passkey is not known here; it may have been removed');
    const stored = this.records.find('credential', digestOf(answer.id));
    if (!stored || stored.userId !== (userId ?? stored.userId)) throw unknown;
    const { newCounter, userVerified } = await this.#webAuthn.checkUse(site, answer, stored);
    if (userId === undefined && !userVerified)
      throw refuse('this passkey asked for no PIN or fingerprint, so it works only after the password');
    const use = { counter: newCounter, lastSeenAt: Date.now(), lastSeenFrom: address };
    if (
      await this.#store.commit(THE_SERVER, (transaction) => this.records.update(transaction, stored.id, use))
    )
      return stored.userId;
    throw unknown;
  }

  #checkRoom({ id }: UserRecord): void {
    if (this.records.count('user', id) >= MOST_PASSKEYS)
      throw new AppError('conflict', `an account has at most ${MOST_PASSKEYS} passkeys; remove one first`);
  }
}
