import { AppError } from '../../schemas/errors.ts';
import { getSession, type Session, signIn, signOut } from '../../schemas/methods/sessions.ts';
import { signedIn } from '../access/access.ts';
import type { Caller } from '../accounts/authenticator.ts';
import type { Core } from '../core.ts';
import type { Feature } from '../feature.ts';
import type { HttpRequest } from '../http/exchange.ts';
import { bind } from '../rpc/method-table.ts';
import type { Identify, SetHeader } from '../rpc/rpc-route.ts';
import { readCookie, writeCookie } from './cookie.ts';
import { type SessionRecord, Sessions } from './sessions.ts';

export interface SignIns extends Feature {
  /** By the `Authorization` header, or else by the cookie. Its routes refuse pages of other sites. */
  identify: Identify;
}

const DAY_SECONDS = 24 * 3600;
const REMEMBERED_SECONDS = 365 * DAY_SECONDS;

export function openSessions(core: Core): SignIns {
  const { store, settings, authenticator } = core;
  const sessions = new Sessions(store);
  const exchanges = new WeakMap<Caller, { request: HttpRequest; setHeader: SetHeader }>();

  function sessionOf(request: HttpRequest): SessionRecord | undefined {
    const token = readCookie(request);
    return token === undefined ? undefined : sessions.find(token);
  }

  /** A cookie that no longer holds counts as none, so that its owner can sign in again. */
  function fromCookie(request: HttpRequest): Caller {
    const address = request.peerAddress;
    const session = sessionOf(request);
    if (!session) return { user: undefined, address };
    try {
      return authenticator.admit(session.userId, address, (user) => sessions.holds(session.id, user), '');
    } catch (error) {
      if (error instanceof AppError) return { user: undefined, address };
      throw error;
    }
  }

  function exchangeOf(caller: Caller): { request: HttpRequest; setHeader: SetHeader } {
    const exchange = exchanges.get(caller);
    if (exchange) return exchange;
    throw new AppError('conflict', 'sessions begin and end only by a POST to /_admin/rpc on the web port');
  }

  return {
    async identify(request, setHeader) {
      const header = request.headers.get('authorization');
      const caller =
        header === undefined
          ? fromCookie(request)
          : await authenticator.fromHeader(header, request.peerAddress);
      if (request.method === 'POST') exchanges.set(caller, { request, setHeader });
      return caller;
    },

    methods: [
      bind(getSession, (_, caller) => describeSession(core, caller)),

      bind(signIn, async ({ username, password, remember }, visitor) => {
        const { request, setHeader } = exchangeOf(visitor);
        const caller = await authenticator.fromPassword(username.trim(), password, visitor.address);
        const seconds = remember ? REMEMBERED_SECONDS : settings.session_days * DAY_SECONDS;
        const earlier = sessionOf(request);
        if (earlier) await sessions.end(visitor, earlier.id, visitor.user);
        const token = await sessions.begin(caller, signedIn(caller), seconds);
        setHeader(
          'set-cookie',
          writeCookie(request, settings.url_prefix, token, remember ? seconds : undefined),
        );
        return describeSession(core, caller);
      }),

      bind(signOut, async (_, caller) => {
        const { request, setHeader } = exchangeOf(caller);
        const session = sessionOf(request);
        if (session) await sessions.end(caller, session.id, caller.user);
        setHeader('set-cookie', writeCookie(request, settings.url_prefix, '', 0));
        return {};
      }),
    ],
  };
}

function describeSession({ access, backends, settings, site: { current } }: Core, caller: Caller): Session {
  const { user } = caller;
  return {
    user: user ?? null,
    rights: user ? access.rightsOf(user) : { createRepo: false, fork: false, createUserGroup: false },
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
