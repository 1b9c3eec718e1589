import { AppError } from '../../../schemas/errors.ts';
import type { Ref } from '../../../schemas/names.ts';
import type { IdentifyCaller } from '../../base/rpc/rpc-route.ts';
import type { Origin } from '../../base/store/store.ts';
import { LOCAL } from '../permissions/networks.ts';
import type { ValidKey } from './keys.ts';
import { DEFAULT_USER_ID, type UserRecord, type Users } from './users.ts';

/** Whether the credentials that a user gave still hold. */
export type Proof = (user: UserRecord) => boolean;

/** Whoever makes a request. `user` is undefined for an anonymous visitor. */
export interface Caller extends Origin {
  user: UserRecord | undefined;
  address: string;
  proof?: Proof;
  /** The key that they came with, and so their scope. */
  key?: ValidKey | undefined;
  /** Of a browser that has signed in. */
  session?: { lacksSecondFactor: boolean } | undefined;
  /** Of a browser: keeps it signed in after a change that ends the user's sessions. Takes the changed user. */
  renewSession?: (user: UserRecord) => Promise<void>;
}

export type Identify = IdentifyCaller<Caller>;

export function signedIn({ user }: Caller): UserRecord {
  if (!user) throw new AppError('unauthenticated', 'sign in first');
  return user;
}

/** The account that a parameter names, or the caller's own if it is absent. */
export const personOrCaller = (
  users: Users,
  ref: Ref | undefined,
  caller: Caller,
  field?: string,
): UserRecord => users.requirePerson(ref ?? signedIn(caller).id, field);

export const isDeployKey = ({ key }: Caller): boolean => key?.kind === 'deploy';

/** For what must belong to somebody, such as a comment or a lock. */
export function accountOf(caller: Caller): UserRecord {
  if (!isDeployKey(caller)) return signedIn(caller);
  throw new AppError('forbidden', "this takes an account, and a deploy key has none; use a user's API key");
}

/** When a key that the caller makes must end. None outlives the key that made it. */
export function expiryFor({ key }: Caller, lifetimeSeconds = Infinity): number | null {
  const expiry = Math.min(Date.now() + lifetimeSeconds * 1000, key?.expiresAt ?? Infinity);
  return expiry === Infinity ? null : expiry;
}

/** What of a caller may be stored. */
export interface StoredCaller extends Origin {
  key?: ValidKey | undefined;
}

export const originOf = ({ user, address, key }: StoredCaller): StoredCaller => ({
  user: user && { id: user.id, username: user.username },
  address,
  ...(key && { key }),
});

/** Stands for a user who is not the caller, to ask what they may do. */
export function actingAs(user: UserRecord): Caller {
  return { user: user.id === DEFAULT_USER_ID ? undefined : user, address: LOCAL };
}

/** Whom later work acts for. It ends with their account or their key, but not with their password or session. */
export const resume = (user: UserRecord, { address, key }: StoredCaller): Caller => ({
  ...actingAs(user),
  ...(address && { address }),
  proof: () => true,
  key,
});
