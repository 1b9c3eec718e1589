import { isUtf8 } from 'node:buffer';
import { AppError } from '../../schemas/errors.ts';
import type { Origin } from '../store/store.ts';
import type { ApiKeys } from './api-keys.ts';
import type { Passwords } from './passwords.ts';
import { DEFAULT_USER_ID, type UserRecord, type Users } from './users.ts';

/** Whoever makes a request. `user` is undefined for an anonymous visitor. */
export interface Caller extends Origin {
  user: UserRecord | undefined;
  address: string;
}

/** Turns credentials into a caller, for every way in. */
export class Authenticator {
  readonly #users: Users;
  readonly #apiKeys: ApiKeys;
  readonly #passwords: Passwords;

  constructor(users: Users, apiKeys: ApiKeys, passwords: Passwords) {
    this.#users = users;
    this.#apiKeys = apiKeys;
    this.#passwords = passwords;
  }

  /** Takes an `Authorization` header: Basic, with a password or an API key, or Bearer with a key. */
  async fromHeader(header: string | undefined, address: string): Promise<Caller> {
    if (header === undefined) return { user: undefined, address };
    const [, scheme = '', token = ''] = /^(\w+) +(\S+)$/.exec(header) ?? [];
    if (scheme.toLowerCase() === 'bearer') return this.fromKey(token, address);
    if (scheme.toLowerCase() !== 'basic')
      throw new AppError('unauthenticated', 'use Basic or Bearer authorization');

    const bytes = Buffer.from(token, 'base64');
    const [login = '', ...secret] = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1').split(':');
    return this.fromLogin(login, secret.join(':'), address);
  }

  fromKey(key: string, address: string): Caller {
    return this.#admit(this.#apiKeys.ownerIdOf(key), address, 'the API key is not valid');
  }

  async fromLogin(login: string, secret: string, address: string): Promise<Caller> {
    const user = this.#users.findByLogin(login);
    const isOwnKey = user !== undefined && this.#apiKeys.ownerIdOf(secret) === user.id;
    const proven = isOwnKey || (secret !== '' && (await this.#passwords.matches(secret, user?.passwordHash)));
    return this.#admit(proven ? user?.id : undefined, address, 'wrong user name or password');
  }

  /** Whoever can reach the control socket could also edit the store, so acts as the first administrator. */
  localAdmin(): Caller {
    return this.#admit(this.#users.records.find('activeAdmin')?.id, 'local', 'no administrator is active');
  }

  #admit(userId: number | undefined, address: string, refusal: string): Caller {
    const user = userId === undefined || userId === DEFAULT_USER_ID ? undefined : this.#users.find(userId);
    if (!user?.active) throw new AppError('unauthenticated', refusal);
    return { user, address };
  }
}
