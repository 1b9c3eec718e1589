import { AppError } from '../../../schemas/errors.ts';
import type { IdentifyCaller } from '../../base/rpc/rpc-route.ts';
import type { Origin } from '../../base/store/store.ts';
import { LOCAL } from '../permissions/networks.ts';
import { DEFAULT_USER_ID, type UserRecord } from './users.ts';

/** Whether the credentials that a user gave still hold. */
export type Proof = (user: UserRecord) => boolean;

/** Whoever makes a request. `user` is undefined for an anonymous visitor. */
export interface Caller extends Origin {
  user: UserRecord | undefined;
  address: string;
  proof?: Proof;
  /** Of a browser: keeps it signed in after a change that ends the user's sessions. Takes the changed user. */
  renewSession?: (user: UserRecord) => Promise<void>;
}

export type Identify = IdentifyCaller<Caller>;

export function signedIn({ user }: Caller): UserRecord {
  if (!user) throw new AppError('unauthenticated', 'sign in first');
  return user;
}

/** What of a caller may be stored. */
export const originOf = ({ user, address }: Origin): Origin => ({
  user: user && { id: user.id, username: user.username },
  address,
});

/** Stands for a user who is not the caller, to ask what they may do. */
export function actingAs(user: UserRecord): Caller {
  return { user: user.id === DEFAULT_USER_ID ? undefined : user, address: LOCAL };
}
