import { AppError } from '../../../../schemas/errors.ts';
import { getSignInSettings, testSignIn, updateSignInSettings } from '../../../../schemas/methods/sign-in.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { SignInMethodName } from '../../../../schemas/settings/sign-in.ts';
import { type Caller, signedIn } from '../../../model/accounts/caller.ts';
import { LOCAL } from '../../../model/permissions/networks.ts';
import type { BrowserSessions } from '../../../model/sessions/browser-sessions.ts';
import type { ChainSettings, ChainValues } from '../../../model/sign-in/chain-settings.ts';
import { methodFor, methodsOn, outsideMethods, type SignInChain } from '../../../model/sign-in/chain.ts';
import type { Identity, Note, SignInMethod } from '../../../model/sign-in/method.ts';
import { bind, type Binding } from '../../feature.ts';

interface Parts {
  settings: Settings;
  chainSettings: ChainSettings;
  chain: SignInChain;
}

const METHOD_NAMES: Record<SignInMethodName, string> = {
  internal: 'a local password',
  ldap: 'LDAP',
  container: 'the web server',
  crowd: 'Crowd',
  pam: 'PAM',
  oidc: 'OpenID Connect',
};

/** Without these, a method can sign nobody in. */
const REQUIRED: { method: SignInMethodName; field: keyof ChainValues; what: string }[] = [
  { method: 'ldap', field: 'auth_ldap_host', what: 'a server' },
  { method: 'crowd', field: 'auth_crowd_app_name', what: 'the name of the application' },
  { method: 'oidc', field: 'auth_oidc_issuer', what: 'an issuer URL' },
  { method: 'oidc', field: 'auth_oidc_client_id', what: 'a client id' },
];

const lacking = (values: ChainValues): typeof REQUIRED =>
  REQUIRED.filter(({ method, field }) => methodsOn(values).includes(method) && String(values[field]) === '');

/** What was lacking before does not hold up other changes. */
function refuseIncomplete(before: ChainValues, after: ChainValues): void {
  const missing = lacking(after).find((each) => !lacking(before).includes(each));
  if (!missing) return;
  const { method, field, what } = missing;
  throw new AppError('invalid_input', `${METHOD_NAMES[method]} needs ${what} in its settings to be on`, {
    field,
  });
}

export function settingsMethods(
  { chainSettings, chain, settings }: Parts,
  browsers: BrowserSessions,
): Binding[] {
  function refuseLockOut(caller: Caller, next: ChainValues): void {
    if (methodsOn(next).length === 0)
      throw new AppError('conflict', 'at least one sign-in method must be on');
    const user = signedIn(caller);
    const [before, after] = [chain.methodFor(user), methodFor(user, next)];
    const hasWayIn = after === before || (after === 'internal' && user.passwordHash !== null);
    if (hasWayIn || before === undefined || caller.address === LOCAL) return;
    throw new AppError(
      'conflict',
      `that would shut you out, as you sign in through ${METHOD_NAMES[before]}; first sign in as an administrator of another method`,
    );
  }

  async function tryMethod(
    method: SignInMethod,
    { username, password }: { username: string; password: string },
    caller: Caller,
    note: Note,
  ): Promise<Identity | undefined> {
    if (method.checkPassword && username !== '') {
      if (password === '') throw new AppError('invalid_input', 'an empty password is never accepted');
      const identity = await method.checkPassword(username, password, note);
      if (!identity) throw new AppError('unauthenticated', 'the user is not let in');
      return identity;
    }
    await method.probe(note);
    if (!method.recognize) return undefined;
    const request = browsers.requestOf(caller)?.request;
    const identity = request && method.recognize(request);
    if (identity) return identity;
    throw new AppError(
      'unauthenticated',
      request?.viaProxy
        ? 'the proxy names no user in this request'
        : 'this request did not come through a trusted proxy',
    );
  }

  return [
    bind(getSignInSettings, () => chainSettings.list()),

    bind(updateSignInSettings, async ({ values }, caller) => {
      const next = chainSettings.previewChecked(values);
      refuseLockOut(caller, next);
      refuseIncomplete(chainSettings.current, next);
      await chainSettings.update(caller, values);
      return chainSettings.list();
    }),

    bind(testSignIn, async ({ method, values: given, ...credentials }, caller) => {
      const values = chainSettings.previewChecked(given);
      const notes: string[] = [];
      try {
        const tried = outsideMethods(values, settings)[method];
        const identity = await tryMethod(tried, credentials, caller, (text) => void notes.push(text));
        if (!identity) return { works: true, notes, account: null };
        const { fields, joins, notes: aboutGroups } = chain.accounts.plan(identity, values);
        return {
          works: true,
          notes: [...notes, ...aboutGroups],
          account: {
            ...fields,
            outsideGroups: identity.groups ?? [],
            userGroups: joins.map(({ name }) => name),
          },
        };
      } catch (error) {
        if (!(error instanceof AppError)) throw error;
        return { works: false, notes: [...notes, error.message], account: null };
      }
    }),
  ];
}
