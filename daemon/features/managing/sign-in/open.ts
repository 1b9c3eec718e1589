import { AppError } from '../../../../schemas/errors.ts';
import { signInWithPasskey } from '../../../../schemas/methods/passkeys.ts';
import { getSession, type Session, signIn, signOut } from '../../../../schemas/methods/sessions.ts';
import { getSignInOptions } from '../../../../schemas/methods/sign-in.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import type { Store } from '../../../base/store/store.ts';
import type { Log } from '../../../base/system/log.ts';
import type { Access } from '../../../model/access/access.ts';
import type { Caller, Identify } from '../../../model/accounts/caller.ts';
import type { Users } from '../../../model/accounts/users.ts';
import { BrowserSessions, type BrowserRequest } from '../../../model/sessions/browser-sessions.ts';
import type { Authenticator } from '../../../model/sign-in/authenticator.ts';
import type { ChainSettings } from '../../../model/sign-in/chain-settings.ts';
import { type SignInChain, takesPassword } from '../../../model/sign-in/chain.ts';
import type { SecondFactors } from '../../../model/sign-in/second-factors.ts';
import type { SiteSettings } from '../../../model/site/site-settings.ts';
import type { Backends } from '../../../vcs/contract/backends.ts';
import { bind, type Feature } from '../../feature.ts';
import { openSingleSignOn } from './oidc-route.ts';
import { secondFactorMethods } from './second-factor-methods.ts';
import { settingsMethods } from './settings-methods.ts';

export interface SignIns extends Feature {
  identify: Identify;
}

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  instanceKey: InstanceKey;
  site: SiteSettings;
  siteUrl: SiteUrl;
  users: Users;
  chainSettings: ChainSettings;
  chain: SignInChain;
  secondFactors: SecondFactors;
  authenticator: Authenticator;
  access: Access;
  backends: Backends;
}

export function openSessions(parts: Parts): SignIns {
  const { authenticator, chain } = parts;
  const browsers = new BrowserSessions(parts);
  const singleSignOn = openSingleSignOn(parts, browsers);

  function requireBrowser(caller: Caller): BrowserRequest {
    const browser = browsers.requestOf(caller);
    if (browser) return browser;
    throw new AppError('conflict', 'sessions begin and end only by a POST to /_admin/rpc on the web port');
  }

  /** Where the caller's browser has the server. A passkey works at one host name only. */
  function siteOf(caller: Caller): URL {
    const request = browsers.requestOf(caller)?.request;
    return new URL(request ? parts.siteUrl.baseFor(request) : parts.siteUrl.base);
  }

  async function begin(visitor: Caller, remember: boolean, prove: () => Promise<Caller>): Promise<Session> {
    const { request, setHeader } = requireBrowser(visitor);
    const caller = await prove();
    setHeader('set-cookie', await browsers.signIn(request, caller, remember));
    return describeSession(parts, caller);
  }

  return {
    identify: browsers.identify,
    routes: [singleSignOn.route],
    methods: [
      bind(getSession, (_, caller) => describeSession(parts, caller)),

      bind(signIn, ({ username, password, remember, ...proof }, visitor) =>
        begin(visitor, remember, () =>
          authenticator.fromSignIn(username, password, proof, siteOf(visitor), visitor.address),
        ),
      ),

      bind(signInWithPasskey, ({ passkey, remember }, visitor) =>
        begin(visitor, remember, () => authenticator.fromPasskey(passkey, siteOf(visitor), visitor.address)),
      ),

      bind(signOut, async (_, caller) => {
        const { request, setHeader } = requireBrowser(caller);
        setHeader('set-cookie', await browsers.signOut(request));
        return {};
      }),

      bind(getSignInOptions, ({ attempt = '' }, caller) => {
        const browser = browsers.requestOf(caller);
        return {
          takesPassword: chain.on.some(takesPassword),
          takesPasskey: chain.on.includes('internal'),
          singleSignOn: chain.singleSignOn?.label ?? null,
          refusal: singleSignOn.refusalOf(attempt) ?? browser?.refusal ?? null,
        };
      }),

      ...settingsMethods(parts, browsers),
      ...secondFactorMethods(parts, siteOf),
    ],
  };
}

function describeSession(parts: Parts, caller: Caller): Session {
  const { access, authenticator, backends, settings } = parts;
  const { current } = parts.site;
  const { user } = caller;
  return {
    user: user ? { ...user, admin: access.isAdmin(caller) } : null,
    rights: access.rightsOf(caller),
    needsKey: user !== undefined && authenticator.needsKey(user),
    needsSecondFactor: caller.session?.lacksSecondFactor ?? false,
    admitted: access.admits(caller),
    site: {
      title: current.title,
      cloneUrlTemplate: current.clone_uri_tmpl,
      reposPerPage: current.dashboard_items,
      rowsPerPage: current.admin_grid_items,
      showMetaLabels: current.stylify_metalabels,
      showFields: current.repository_fields,
      hashLength: settings.show_sha_length,
      showRevisionNumbers: settings.show_revision_number,
      repoTypes: backends.available.map(({ type }) => type),
      newRepo: {
        type: backends.prefer(current.default_repo_type),
        private: current.default_repo_private,
        objectFormat: settings.git_object_format,
      },
    },
  };
}
