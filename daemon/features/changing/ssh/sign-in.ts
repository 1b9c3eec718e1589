import { verify } from 'node:crypto';
import type { PublicKeyAuthContext } from 'ssh2';
import { explainError, type Log } from '../../../base/system/log.ts';
import type { Caller } from '../../../model/accounts/caller.ts';
import type { KeyRef, Keys, ValidKey } from '../../../model/accounts/keys.ts';
import type { Users } from '../../../model/accounts/users.ts';
import { fingerprintOf, toKeyObject } from '../../../model/accounts/public-key.ts';
import type { Authenticator } from '../../../model/sign-in/authenticator.ts';

/** A client asks whether a key would do, and only then signs with it. */
export type Offer = Pick<PublicKeyAuthContext, 'key' | 'hashAlgo' | 'blob' | 'signature'>;

/** An RSA signature names its own hash. If it names none it uses SHA-1, which is refused. */
const hashes = new Map([
  ['ssh-ed25519', null],
  ['ecdsa-sha2-nistp256', 'sha256'],
  ['ecdsa-sha2-nistp384', 'sha384'],
  ['ecdsa-sha2-nistp521', 'sha512'],
]);

/** A key starts with the length of its type's name, and that name. */
export const typeOf = (blob: Buffer): string => blob.toString('latin1', 4, 4 + blob.readUInt32BE(0));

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

/** The key of an active user or of a repository. */
export function usableKey({ keys, users }: { keys: Keys; users: Users }, blob: Buffer): ValidKey | undefined {
  const key = keys.byFingerprint(fingerprintOf(blob));
  return key?.kind === 'ssh' && !users.find(key.userId)?.active ? undefined : key;
}

/** The same, unless the offer has a signature that is wrong. */
export function matchKey(parts: { keys: Keys; users: Users }, offer: Offer): ValidKey | undefined {
  const { algo, data } = offer.key;
  const key = usableKey(parts, data);
  if (!key || typeOf(data) !== algo || !(offer.hashAlgo || hashes.has(algo))) return undefined;
  return !offer.signature || isSigned(offer) ? key : undefined;
}

/** Throws unless the key would be let in at this moment. */
export const admitSshKey = (
  { authenticator, keys }: { authenticator: Authenticator; keys: Keys },
  key: KeyRef | undefined,
  address: string,
): Caller => authenticator.admitKey(key && keys.get(key), address, 'the SSH key is no longer valid');

/** Records the key's use, or logs why it is refused. Returns whether it is let in. */
export function noteSignIn(
  { keys, log }: { keys: Keys; log: Log },
  admit: () => Caller,
  address: string,
): boolean {
  try {
    keys.noteUse(admit().key!, address);
    return true;
  } catch (error) {
    log.warn({ address, reason: explainError(error, log).message }, 'SSH sign-in refused');
    return false;
  }
}
