import { AppError } from '../../../schemas/errors.ts';
import { Username } from '../../../schemas/names.ts';
import { foldName } from '../../../schemas/paths.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import type { SignInMethodName } from '../../../schemas/settings/sign-in.ts';
import type { HttpRequest } from '../../base/http/exchange.ts';
import type { Log } from '../../base/system/log.ts';
import { isImportedHash } from '../accounts/imported-hashes.ts';
import type { Passwords } from '../accounts/passwords.ts';
import { refuseWaiting, type UserRecord } from '../accounts/users.ts';
import type { ChainSettings, ChainValues } from './chain-settings.ts';
import { containerMethod } from './container.ts';
import { crowdMethod } from './crowd.ts';
import { ldapMethod } from './ldap.ts';
import type { Identity, OutsideName, SignInMethod } from './method.ts';
import { OidcProvider } from './oidc-provider.ts';
import { type AccountParts, OutsideAccounts } from './outside-accounts.ts';
import { pamMethod } from './pam.ts';
import { RecentChecks } from './recent-checks.ts';

interface Parts extends AccountParts {
  settings: Settings;
  log: Log;
  passwords: Passwords;
  chainSettings: ChainSettings;
}

export type OutsideMethods = Record<OutsideName, SignInMethod> & { oidc: OidcProvider };

export const outsideMethods = (values: ChainValues, settings: Settings): OutsideMethods => ({
  ldap: ldapMethod(values),
  container: containerMethod(values, settings),
  crowd: crowdMethod(values, settings),
  pam: pamMethod(values, settings),
  oidc: new OidcProvider(values, settings),
});

export const methodsOn = (values: ChainValues): SignInMethodName[] =>
  values.auth_plugins.filter((name) => values[`auth_${name}_enabled`]);

/** The one method that is asked about this user. If their own is off, only a local password is left. */
export function methodFor(user: UserRecord, values: ChainValues): SignInMethodName | undefined {
  const on = methodsOn(values);
  return on.find((name) => name === user.externType) ?? on.find((name) => name === 'internal');
}

export const takesPassword = (name: SignInMethodName | undefined): boolean =>
  name !== undefined && name !== 'container' && name !== 'oidc';

/** The logins to try with an outside system, which may know a person by user name, by address or by a name of its own. */
function outsideLogins(login: string, known: UserRecord | undefined): string[] {
  if (!known) return [login];
  const { username, externName, externLogin } = known;
  // A DN is no login, and a plain word may be a leftover of Kallithea's.
  const isLogin = /^[^=]+$/.test(externName) && !Username.safeParse(externName).success;
  const own = externLogin ?? (isLogin ? externName : username);
  const others = own.includes('@') ? [] : [login];
  if (foldName(own) === foldName(login)) return [own];
  // A user name that was derived may be another person's login there.
  return foldName(login) === foldName(username) ? [login, own] : [own, ...others];
}

/** All that depends on the settings, so that a change also forgets what was checked under the old ones. */
interface Setup {
  values: ChainValues;
  methods: OutsideMethods;
  recent: Partial<Record<OutsideName, RecentChecks>>;
}

/** The sign-in methods that are on, in their order. */
export class SignInChain {
  readonly accounts: OutsideAccounts;
  readonly #parts: Parts;
  #built: Setup | undefined;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.accounts = new OutsideAccounts(parts);
  }

  get on(): SignInMethodName[] {
    return methodsOn(this.#setup.values);
  }

  get singleSignOn(): OidcProvider | undefined {
    return this.on.includes('oidc') ? this.#setup.methods.oidc : undefined;
  }

  methodFor(user: UserRecord): SignInMethodName | undefined {
    return methodFor(user, this.#setup.values);
  }

  recognize(request: HttpRequest): Identity | undefined {
    const { methods } = this.#setup;
    return this.on
      .map((name) => (name === 'internal' ? undefined : methods[name].recognize?.(request)))
      .find(Boolean);
  }

  /** The account of a person whom an outside method has vouched for. */
  async adopt(identity: Identity, address: string): Promise<UserRecord> {
    const user = await this.accounts.adopt(identity, this.#setup.values, address);
    if (user.active) return user;
    refuseWaiting(user);
    throw new AppError('forbidden', `the account \`${user.username}\` is not active; ask an administrator`);
  }

  /**
   * The user that this password proves. `known` is the account that the login names: only its own method
   * is asked, so a local password never reaches a directory, and never waits for one.
   */
  async checkPassword(
    login: string,
    known: UserRecord | undefined,
    password: string,
    address: string,
  ): Promise<UserRecord | undefined> {
    const own = known && this.methodFor(known);
    const names = this.on.filter((name) => takesPassword(name) && (!known || name === own));
    let outage: AppError | undefined;
    for (const name of names) {
      if (name === 'internal') continue;
      const identity = await this.#ask(name, login, known, password).catch((error: unknown) => {
        if (!(error instanceof AppError)) throw error;
        this.#parts.log.error({ method: name, problem: error.message }, 'a sign-in method does not work');
        outage = new AppError(
          'unavailable',
          `${name} cannot check passwords now; try later, or use an API key`,
        );
      });
      if (identity) return this.adopt(identity, address);
    }
    if (outage) throw outage;
    // Without a local account this still spends the time of a hash, so that timing does not tell which users exist.
    return this.#checkLocally(own === 'internal' ? known : undefined, password);
  }

  async #checkLocally(user: UserRecord | undefined, password: string): Promise<UserRecord | undefined> {
    const { passwords, users } = this.#parts;
    if (!(await passwords.matches(password, user?.passwordHash)) || !user) return undefined;
    if (isImportedHash(user.passwordHash ?? '')) await users.rehash(user, await passwords.hash(password));
    return user;
  }

  async #ask(
    name: OutsideName,
    login: string,
    known: UserRecord | undefined,
    password: string,
  ): Promise<Identity | undefined> {
    const { methods, recent } = this.#setup;
    const checks = (recent[name] ??= new RecentChecks(this.#parts.settings.auth_cache_time));
    for (const asked of outsideLogins(login, known)) {
      const identity = await checks.ask(asked, password, () =>
        methods[name].checkPassword!(asked, password, () => {}),
      );
      if (identity) return identity;
    }
    return undefined;
  }

  get #setup(): Setup {
    const values = this.#parts.chainSettings.current;
    if (this.#built?.values !== values)
      this.#built = { values, methods: outsideMethods(values, this.#parts.settings), recent: {} };
    return this.#built;
  }
}
