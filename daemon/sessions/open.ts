import { AppError } from '../../schemas/errors.ts';
import { getSession, type Session, signIn, signOut } from '../../schemas/methods/sessions.ts';
import { getSignInOptions } from '../../schemas/methods/sign-in.ts';
import type { Caller } from '../accounts/authenticator.ts';
import type { Core } from '../core.ts';
import type { Feature } from '../feature.ts';
import { bind } from '../rpc/method-table.ts';
import type { Identify } from '../rpc/rpc-route.ts';
import { takesPassword } from '../sign-in/chain.ts';
import { openSingleSignOn } from '../sign-in/oidc-route.ts';
import { secondFactorMethods } from '../sign-in/second-factor-methods.ts';
import { settingsMethods } from '../sign-in/settings-methods.ts';
import { Browsers, type Exchange } from './browsers.ts';

export interface SignIns extends Feature {
  identify: Identify;
}

export function openSessions(core: Core): SignIns {
  const { authenticator, chain } = core;
  const browsers = new Browsers(core);
  const singleSignOn = openSingleSignOn(core, browsers);

  function requireExchange(caller: Caller): Exchange {
    const exchange = browsers.exchangeOf(caller);
    if (exchange) return exchange;
    throw new AppError('conflict', 'sessions begin and end only by a POST to /_admin/rpc on the web port');
  }

  return {
    identify: browsers.identify,
    routes: [singleSignOn.route],
    methods: [
      bind(getSession, (_, caller) => describeSession(core, caller)),

      bind(signIn, async ({ username, password, code, remember }, visitor) => {
        const { request, setHeader } = requireExchange(visitor);
        const caller = await authenticator.fromSignIn(username.trim(), password, code, visitor.address);
        setHeader('set-cookie', await browsers.signIn(request, caller, remember));
        return describeSession(core, caller);
      }),

      bind(signOut, async (_, caller) => {
        const { request, setHeader } = requireExchange(caller);
        setHeader('set-cookie', await browsers.signOut(request));
        return {};
      }),

      bind(getSignInOptions, ({ attempt = '' }, caller) => {
        const exchange = browsers.exchangeOf(caller);
        return {
          takesPassword: chain.on.some(takesPassword),
          singleSignOn: chain.singleSignOn?.label ?? null,
          refusal: singleSignOn.refusalOf(attempt) ?? exchange?.refusal ?? null,
        };
      }),

      ...settingsMethods(core, browsers),
      ...secondFactorMethods(core),
    ],
  };
}

function describeSession(core: Core, caller: Caller): Session {
  const { access, authenticator, backends, settings } = core;
  const { current } = core.site;
  const { user } = caller;
  return {
    user: user ?? null,
    rights: user ? access.rightsOf(user) : { createRepo: false, fork: false, createUserGroup: false },
    needsKey: user !== undefined && authenticator.needsKey(user),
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
      newRepo: { type: backends.prefer(current.default_repo_type), private: current.default_repo_private },
    },
  };
}
