import { timingSafeEqual } from 'node:crypto';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import type { UserRecord } from '../../../model/accounts/users.ts';

export const TOKEN_LIFE_SECONDS = 24 * 3600;

export interface ResetRequest {
  /** The address that the token was mailed to. */
  email: string;
  /** Unix seconds. */
  timestamp: number;
  browserSecret: string;
}

type Account = Pick<UserRecord, 'id' | 'email' | 'passwordHash' | 'signInEpoch'>;

/**
 * 128 bits of an HMAC, in hex. Nothing is stored: a new password changes the hash and so ends the token,
 * as do a deactivation and a new main address.
 */
export function resetToken(key: InstanceKey, user: Account, request: ResetRequest): string {
  const account = [user.id, user.email, user.passwordHash, user.signInEpoch];
  const bound = JSON.stringify([...account, request.email, request.timestamp, request.browserSecret]);
  return key.sign('password reset', bound).toString('hex', 0, 16);
}

export function isCurrent(timestamp: number): boolean {
  const age = Date.now() / 1000 - timestamp;
  return age >= 0 && age < TOKEN_LIFE_SECONDS;
}

/** Forgives the case and the spaces of a token that was typed. */
export function isSameToken(given: string, expected: string): boolean {
  const bytes = Buffer.from(given.replace(/\s/g, '').toLowerCase());
  return bytes.length === expected.length && timingSafeEqual(bytes, Buffer.from(expected));
}
