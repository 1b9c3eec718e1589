import { isUtf8 } from 'node:buffer';
import { AppError } from '../../../schemas/errors.ts';
import type { PasskeyAnswer, SecondFactorProof } from '../../../schemas/methods/second-factor.ts';
import type { HttpRequest } from '../../base/http/exchange.ts';
import type { Log } from '../../base/system/log.ts';
import type { Access } from '../access/access.ts';
import { actingAs, type Caller, type Proof } from '../accounts/caller.ts';
import { KeyNeeded } from '../accounts/key-needed.ts';
import type { Keys, ValidKey } from '../accounts/keys.ts';
import {
  DEFAULT_USER_ID,
  deployKeyUser,
  isLocalAccount,
  refuseWaiting,
  type UserRecord,
  type Users,
} from '../accounts/users.ts';
import type { AccessDefaults } from '../permissions/defaults.ts';
import { allowsAddress, LOCAL } from '../permissions/networks.ts';
import type { SiteSettings } from '../site/site-settings.ts';
import { type SignInChain, takesPassword } from './chain.ts';
import type { Identity } from './method.ts';
import type { SecondFactors } from './second-factors.ts';
import type { SignInThrottle } from './throttle.ts';

type SignedIn = Caller & { user: UserRecord };

const WRONG_PASSWORD = 'wrong user name or password';

interface Parts {
  log: Log;
  users: Users;
  keys: Keys;
  chain: SignInChain;
  secondFactors: SecondFactors;
  throttle: SignInThrottle;
  defaults: AccessDefaults;
  site: SiteSettings;
  access: Access;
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
    const given = this.#credentialsIn(header);
    if (!given) throw new AppError('unauthenticated', 'use Basic or Bearer authorization');
    if (given.login === undefined) return this.fromKey(given.secret, address);

    const user = await this.#checkPassword(given.login, given.secret, address);
    // Said to everyone alike, so that it does not tell whose account is of which kind.
    if (!user && given.secret !== '' && this.#parts.chain.singleSignOn)
      throw new KeyNeeded(`${WRONG_PASSWORD}; if you use single sign-on, give an API key as the password`);
    const caller = this.#admitProven(user, address);
    if (!this.needsKey(caller.user)) return caller;
    const why = this.#parts.secondFactors.isOn(caller.user) ? 'has' : 'must have';
    throw new KeyNeeded(`this account ${why} a second factor; give an API key as the password`);
  }

  /** For a URL with only a user name, git first tries an empty password, and asks for one after the 401. */
  hasSecret(header: string | undefined): boolean {
    return header !== undefined && Boolean(this.#credentialsIn(header)?.secret);
  }

  /** Takes an API key, or the token of a deploy key. */
  fromKey(secret: string, address: string): Caller {
    const { keys } = this.#parts;
    const caller = this.admitKey(keys.bySecret(secret), address, 'the API key is not valid');
    keys.noteUse(caller.key!, address);
    return caller;
  }

  /** The first step of the sign-in page. It begins no session. */
  async fromPassword(login: string, password: string, address: string): Promise<SignedIn> {
    return this.#admitProven(await this.#checkPassword(login.trim(), password, address), address);
  }

  /** For the sign-in page, which can ask for a second factor. `site` is the URL that it is at. */
  async fromSignIn(
    login: string,
    password: string,
    proof: SecondFactorProof,
    site: URL,
    address: string,
  ): Promise<Caller> {
    const caller = await this.fromPassword(login, password, address);
    const { secondFactors } = this.#parts;
    if (!secondFactors.isOn(caller.user)) return this.inSession(caller);
    if (!proof.code && !proof.passkey)
      throw new AppError('unauthenticated', 'give the code of your second factor', { field: 'code' });
    await secondFactors.prove(caller, caller.user, proof, site);
    return this.inSession(caller);
  }

  /** Only for local accounts: a directory must keep its say in who signs in. */
  async fromPasskey(answer: PasskeyAnswer, site: URL, address: string): Promise<Caller> {
    const { secondFactors, chain } = this.#parts;
    const userId = await secondFactors.passkeys.use(site, answer, address);
    const caller = this.admit(userId, address, () => true, 'the account is not active');
    if (isLocalAccount(caller.user) && chain.methodFor(caller.user) === 'internal')
      return this.inSession(caller);
    throw new AppError(
      'forbidden',
      'this account signs in with its password first, and then with the passkey',
    );
  }

  /** Marks a caller as a browser's, which must first set up a second factor if the site demands one. */
  inSession(caller: SignedIn): SignedIn {
    return { ...caller, session: { lacksSecondFactor: this.#lacksSecondFactor(caller.user) } };
  }

  /** The person whom a trusted web server names. An API key wins over its word; a password was meant for it. */
  vouchedFor(request: HttpRequest): Identity | undefined {
    const identity = this.#parts.chain.recognize(request);
    const given = identity && this.#credentialsIn(request.headers.get('authorization') ?? '');
    const hasKey = given && given.login === undefined && this.#parts.keys.bySecret(given.secret);
    return hasKey ? undefined : identity;
  }

  async fromIdentity(identity: Identity, address: string): Promise<Caller> {
    const { chain } = this.#parts;
    const { id } = await chain.adopt(identity, address);
    return this.admit(
      id,
      address,
      (user) => chain.methodFor(user) === identity.method,
      'that sign-in method is off',
    );
  }

  /** Before a change that a stolen session must not be enough for. `field` is the parameter with the password. */
  async confirmPassword({ user, address }: Caller, password: string, field: string): Promise<void> {
    if (user && (await this.#checkPassword(user.username, password, address))?.id === user.id) return;
    throw new AppError('forbidden', 'that is not your current password', { field });
  }

  /** Whether a password alone is no way in for this user. */
  needsKey(user: UserRecord): boolean {
    const { chain, secondFactors } = this.#parts;
    return chain.methodFor(user) === 'oidc' || secondFactors.isOn(user) || this.#lacksSecondFactor(user);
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
    const { user, key, address, proof = () => false } = caller;
    if (!user) return caller;
    try {
      if (key) return this.admitKey(this.#parts.keys.get(key), address, '', proof);
      const fresh = this.admit(user.id, address, proof, '');
      return caller.session ? this.inSession(fresh) : fresh;
    } catch (error) {
      if (error instanceof AppError) return undefined;
      throw error;
    }
  }

  admit(userId: number | undefined, address: string, proof: Proof, refusal: string): SignedIn {
    const user = userId === undefined ? undefined : this.#parts.users.find(userId);
    return this.#admitUser(user, address, proof, refusal);
  }

  /** `proof` is for a token that stands for the key. */
  admitKey(key: ValidKey | undefined, address: string, refusal: string, proof: Proof = () => true): SignedIn {
    const user = key && (key.kind === 'deploy' ? deployKeyUser(key.id) : this.#parts.users.find(key.userId));
    return { ...this.#admitUser(user, address, proof, refusal), key };
  }

  /** Every kind of credential ends here. */
  #admitUser(user: UserRecord | undefined, address: string, proof: Proof, refusal: string): SignedIn {
    if (!user?.active || user.id === DEFAULT_USER_ID || !proof(user))
      throw new AppError('unauthenticated', refusal);
    if (!allowsAddress([...user.networks, ...this.#parts.defaults.current.networks], address))
      throw new AppError('forbidden', `user \`${user.username}\` may not connect from ${address}`);
    return { user, address, proof };
  }

  #lacksSecondFactor(user: UserRecord): boolean {
    const { site, chain, secondFactors, access } = this.#parts;
    const demand = site.current.require_second_factor;
    const isDemanded = demand === 'all' || (demand === 'admins' && access.isAdmin(actingAs(user)));
    return isDemanded && takesPassword(chain.methodFor(user)) && !secondFactors.isOn(user);
  }

  #admitProven(user: UserRecord | undefined, address: string): SignedIn {
    refuseWaiting(user);
    return this.admit(
      user?.id,
      address,
      ({ signInEpoch }) => signInEpoch === user?.signInEpoch,
      WRONG_PASSWORD,
    );
  }

  /** Without a `login`, the secret is a key. That of a user goes with their name, and a deploy key with any. */
  #credentialsIn(header: string): { login?: string; secret: string } | undefined {
    const [, scheme = '', token = ''] = /^(\w+) +(\S+)$/.exec(header) ?? [];
    if (scheme.toLowerCase() === 'bearer') return { secret: token };
    if (scheme.toLowerCase() !== 'basic') return undefined;
    const bytes = Buffer.from(token, 'base64');
    const [login = '', ...rest] = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1').split(':');
    const secret = rest.join(':');
    const key = this.#parts.keys.bySecret(secret);
    const isOwnKey =
      key && (key.kind === 'deploy' || key.userId === this.#parts.users.findByLogin(login)?.id);
    return isOwnKey ? { secret } : { login, secret };
  }

  async #checkPassword(login: string, password: string, address: string): Promise<UserRecord | undefined> {
    // git tries an empty password first when the URL has only a name, and a directory may take it for anonymous.
    if (password === '') return undefined;
    const { throttle, chain, users, log } = this.#parts;
    const known = users.findByLogin(login);
    const check = (): Promise<UserRecord | undefined> => chain.checkPassword(login, known, password, address);
    const proven = await throttle.attempt(known?.username ?? login, password, address, check);
    // An unknown login is left out: it may be a password typed into the wrong field.
    if (!proven) log.warn({ user: known?.username, address }, 'wrong password');
    return proven;
  }
}
