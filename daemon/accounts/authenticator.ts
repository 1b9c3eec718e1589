import { isUtf8 } from 'node:buffer';
import { AppError } from '../../schemas/errors.ts';
import type { AccessDefaults } from '../access/defaults.ts';
import { allowsAddress, LOCAL } from '../access/networks.ts';
import type { Origin } from '../store/store.ts';
import type { Log } from '../system/log.ts';
import type { ApiKeys } from './api-keys.ts';
import { isImportedHash } from './imported-hashes.ts';
import type { Passwords } from './passwords.ts';
import type { SignInThrottle } from './sign-in-throttle.ts';
import { DEFAULT_USER_ID, type UserRecord, type Users } from './users.ts';

/** Whether the credentials that a user gave still hold. */
type Proof = (user: UserRecord) => boolean;

/** Whoever makes a request. `user` is undefined for an anonymous visitor. */
export interface Caller extends Origin {
  user: UserRecord | undefined;
  address: string;
  proof?: Proof;
}

interface Parts {
  log: Log;
  users: Users;
  apiKeys: ApiKeys;
  passwords: Passwords;
  throttle: SignInThrottle;
  defaults: AccessDefaults;
}

/** Turns credentials into a caller, for every way in. */
export class Authenticator {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Takes an `Authorization` header: Basic, with a password or an API key, or Bearer with a key. */
  async fromHeader(header: string | undefined, address: string): Promise<Caller> {
    if (header === undefined) return { user: undefined, address };
    const [, scheme = '', token = ''] = /^(\w+) +(\S+)$/.exec(header) ?? [];
    if (scheme.toLowerCase() === 'bearer') return this.fromKey(token, address);
    if (scheme.toLowerCase() !== 'basic')
      throw new AppError('unauthenticated', 'use Basic or Bearer authorization');

    const bytes = Buffer.from(token, 'base64');
    const [login = '', ...rest] = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1').split(':');
    const secret = rest.join(':');
    const keyOwnerId = this.#parts.apiKeys.ownerIdOf(secret);
    const isOwnKey = keyOwnerId !== undefined && keyOwnerId === this.#parts.users.findByLogin(login)?.id;
    return isOwnKey ? this.fromKey(secret, address) : this.fromPassword(login, secret, address);
  }

  fromKey(key: string, address: string): Caller {
    const { apiKeys } = this.#parts;
    const caller = this.admit(apiKeys.ownerIdOf(key), address, () => true, 'the API key is not valid');
    return { ...caller, proof: ({ id }) => apiKeys.ownerIdOf(key) === id };
  }

  async fromPassword(login: string, password: string, address: string): Promise<Caller> {
    const user = this.#parts.users.findByLogin(login);
    const proven = await this.checkPassword(login, user, password, address);
    const proof: Proof = ({ signInEpoch }) => proven && signInEpoch === user?.signInEpoch;
    return this.admit(user?.id, address, proof, 'wrong user name or password');
  }

  async checkPassword(
    login: string,
    user: UserRecord | undefined,
    password: string,
    address: string,
  ): Promise<boolean> {
    // git tries an empty password first when the URL has only a name.
    if (password === '') return false;
    const { throttle, passwords, users, log } = this.#parts;
    const check = (): Promise<boolean> => passwords.matches(password, user?.passwordHash);
    const proven = await throttle.attempt(user?.username ?? login, password, address, check);
    // An unknown login is left out: it may be a password typed into the wrong field.
    if (!proven) log.warn({ user: user?.username, address }, 'wrong password');
    else if (user && isImportedHash(user.passwordHash ?? ''))
      await users.rehash(user, await passwords.hash(password));
    return proven;
  }

  /** Whoever can reach the control socket could also edit the store, so acts as the first administrator. */
  localAdmin(): Caller {
    return this.admit(
      this.#parts.users.records.find('activeAdmin')?.id,
      LOCAL,
      () => true,
      'no administrator is active',
    );
  }

  /** For a connection that lasts: the caller as they are now, or undefined if they would not be let in again. */
  refresh(caller: Caller): Caller | undefined {
    if (!caller.user) return caller;
    try {
      return this.admit(caller.user.id, caller.address, caller.proof ?? (() => false), '');
    } catch (error) {
      if (error instanceof AppError) return undefined;
      throw error;
    }
  }

  /** Every kind of credential ends here. */
  admit(userId: number | undefined, address: string, proof: Proof, refusal: string): Caller {
    const { users, defaults } = this.#parts;
    const user = userId === undefined || userId === DEFAULT_USER_ID ? undefined : users.find(userId);
    if (!user?.active || !proof(user)) throw new AppError('unauthenticated', refusal);
    if (!allowsAddress([...user.networks, ...defaults.current.networks], address))
      throw new AppError('forbidden', `user \`${user.username}\` may not connect from ${address}`);
    return { user, address, proof };
  }
}
