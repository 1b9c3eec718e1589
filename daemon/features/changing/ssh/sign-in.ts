import { verify } from 'node:crypto';
import type { PublicKeyAuthContext } from 'ssh2';
import { type Store, THE_SERVER } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
import type { Authenticator } from '../../../model/sign-in/authenticator.ts';
import type { SshKeyRecord, SshKeys } from './keys.ts';
import { fingerprintOf, toKeyObject } from './public-key.ts';

/** A client asks whether a key would do, and only then signs with it. */
export type Offer = Pick<PublicKeyAuthContext, 'key' | 'hashAlgo' | 'blob' | 'signature'>;

const SEEN_EVERY_MS = 60_000;

/** An RSA signature names its own hash. If it names none it uses SHA-1, which is refused. */
const hashes = new Map([
  ['ssh-ed25519', null],
  ['ecdsa-sha2-nistp256', 'sha256'],
  ['ecdsa-sha2-nistp384', 'sha384'],
  ['ecdsa-sha2-nistp521', 'sha512'],
]);

/** ssh2 leaves this to us. `blob` is what was to be signed: the session's id and the request. */
function isSigned({ key, hashAlgo, blob, signature }: Offer): boolean {
  if (!blob || !signature) return false;
  const publicKey = toKeyObject({ type: key.algo, data: key.data.toString('base64') });
  try {
    return verify(hashAlgo ?? hashes.get(key.algo), blob, publicKey, signature);
  } catch {
    return false;
  }
}

interface Parts {
  log: Log;
  store: Store;
  users: Users;
  authenticator: Authenticator;
}

/** Turns SSH keys into callers. */
export class KeySignIn {
  readonly #parts: Parts;
  readonly #keys: SshKeys;

  constructor(parts: Parts, keys: SshKeys) {
    this.#parts = parts;
    this.#keys = keys;
  }

  /** The key of an active user, unless the offer has a signature that is wrong. */
  match(offer: Offer): SshKeyRecord | undefined {
    const { algo, data } = offer.key;
    const key = this.#keys.records.find('fingerprint', fingerprintOf(data));
    if (key?.publicKey !== `${algo} ${data.toString('base64')}`) return undefined;
    if (!(offer.hashAlgo || hashes.has(algo)) || !this.#parts.users.find(key.userId)?.active)
      return undefined;
    return !offer.signature || isSigned(offer) ? key : undefined;
  }

  /** Throws unless the key's user would be let in at this moment. */
  admit({ id, userId }: SshKeyRecord, address: string): Caller {
    const isStillTheirs = (): boolean => this.#keys.records.get(id) !== undefined;
    return this.#parts.authenticator.admit(userId, address, isStillTheirs, 'the SSH key is no longer valid');
  }

  /** Nobody waits for this: a busy or full disk must not keep people from their source. */
  noteSeen({ id, lastSeenAt }: SshKeyRecord): void {
    const { store, log } = this.#parts;
    if (Date.now() - (lastSeenAt ?? 0) < SEEN_EVERY_MS) return;
    store
      .commit(THE_SERVER, (transaction) =>
        this.#keys.records.update(transaction, id, { lastSeenAt: Date.now() }),
      )
      .catch((error: unknown) => log.error({ error }, 'cannot note the use of an SSH key'));
  }
}
