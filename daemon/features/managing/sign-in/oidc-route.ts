import { randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { AppError } from '../../../../schemas/errors.ts';
import type { Settings } from '../../../../schemas/settings/index.ts';
import { type HttpReply, type HttpRequest, textReply } from '../../../base/http/exchange.ts';
import type { Route } from '../../../base/http/http-server.ts';
import type { SiteUrl } from '../../../base/http/site-url.ts';
import type { InstanceKey } from '../../../base/store/instance-key.ts';
import type { Store } from '../../../base/store/store.ts';
import { explainError, type Log } from '../../../base/system/log.ts';
import type { BrowserSessions } from '../../../model/sessions/browser-sessions.ts';
import { Cookie } from '../../../model/sessions/cookie.ts';
import type { Authenticator } from '../../../model/sign-in/authenticator.ts';
import type { SignInChain } from '../../../model/sign-in/chain.ts';
import type { OidcProvider } from '../../../model/sign-in/oidc-provider.ts';

export interface SingleSignOn {
  /** `/_admin/oidc/start` and `/_admin/oidc/callback`, open to anyone. */
  route: Route;
  /** Why an attempt failed. The reason stays here, so that no link can put words on the sign-in page. */
  refusalOf(attempt: string): string | undefined;
}

/** Kept in a sealed cookie, so that visitors who never come back cost no memory. */
const Attempt = z.object({
  state: z.string(),
  nonce: z.string(),
  verifier: z.string(),
  cameFrom: z.string(),
  remember: z.boolean(),
  endsAt: z.number(),
});
type Attempt = z.infer<typeof Attempt>;

const CALLBACK_PATH = '/_admin/oidc/callback';
const ATTEMPT_SECONDS = 15 * 60;
const LONGEST_CAME_FROM = 1000;

const random = (): string => randomBytes(32).toString('base64url');

/** The sign-in page goes on to `came_from`, if that is a page of ours. */
function toSignInPage(query: Record<string, string>, headers: Record<string, string> = {}): HttpReply {
  return redirect(`../login?${new URLSearchParams(query).toString()}`, headers);
}

const redirect = (location: string, headers: Record<string, string>): HttpReply =>
  textReply(302, 'signing in', { location, 'cache-control': 'no-store', ...headers });

interface Parts {
  settings: Settings;
  log: Log;
  store: Store;
  instanceKey: InstanceKey;
  siteUrl: SiteUrl;
  chain: SignInChain;
  authenticator: Authenticator;
}

export function openSingleSignOn(parts: Parts, browsers: BrowserSessions): SingleSignOn {
  const { chain, authenticator, instanceKey, siteUrl, settings, log } = parts;
  const cookie = new Cookie('faliro_oidc', settings.url_prefix);
  const recently = { max: 5000, ttl: ATTEMPT_SECONDS * 1000 };
  const refusals = new LRUCache<string, string>(recently);
  const answered = new LRUCache<string, true>(recently);
  const callbackFor = (request: HttpRequest): string => siteUrl.baseFor(request) + CALLBACK_PATH;

  function provider(): OidcProvider {
    if (chain.singleSignOn) return chain.singleSignOn;
    throw new AppError('not_found', 'single sign-on is off on this server');
  }

  function attemptOf(request: HttpRequest): Attempt | undefined {
    const sealed = Buffer.from(cookie.read(request) ?? '', 'base64url').toString('base64');
    try {
      return Attempt.parse(JSON.parse(instanceKey.unseal(sealed)));
    } catch {
      return undefined;
    }
  }

  async function start(request: HttpRequest, cameFrom: string, remember: boolean): Promise<HttpReply> {
    const endsAt = Date.now() + ATTEMPT_SECONDS * 1000;
    const attempt: Attempt = {
      state: random(),
      nonce: random(),
      verifier: random(),
      cameFrom,
      remember,
      endsAt,
    };
    const { href } = await provider().start(callbackFor(request), attempt);
    const sealed = Buffer.from(instanceKey.seal(JSON.stringify(attempt)), 'base64').toString('base64url');
    return redirect(href, { 'set-cookie': cookie.write(request, sealed, ATTEMPT_SECONDS) });
  }

  async function finish(request: HttpRequest, attempt: Attempt | undefined): Promise<HttpReply> {
    const answer = new URL(`${callbackFor(request)}?${request.query}`);
    if (attempt?.state !== answer.searchParams.get('state'))
      throw new AppError(
        'forbidden',
        `this sign-in did not start in this browser at ${answer.origin}; try again`,
      );
    if (attempt.endsAt < Date.now() || answered.has(attempt.state))
      throw new AppError('forbidden', 'this sign-in is over; try again');
    answered.set(attempt.state, true);
    const caller = await authenticator.fromIdentity(
      await provider().finish(answer, attempt),
      request.peerAddress,
    );
    const session = await browsers.signIn(request, caller, attempt.remember);
    return toSignInPage({ came_from: attempt.cameFrom }, { 'set-cookie': session });
  }

  return {
    refusalOf(attempt) {
      if (attempt) parts.store.requireLeader();
      return refusals.get(attempt);
    },

    async route(request) {
      const isStart = request.path === '/_admin/oidc/start';
      if (request.method !== 'GET' || !(isStart || request.path === CALLBACK_PATH)) return undefined;
      parts.store.requireLeader();
      const query = new URLSearchParams(request.query);
      const attempt = isStart ? undefined : attemptOf(request);
      const wanted = attempt?.cameFrom ?? query.get('came_from') ?? '';
      const cameFrom = Buffer.byteLength(JSON.stringify(wanted)) > LONGEST_CAME_FROM ? '' : wanted;
      try {
        return await (isStart ? start(request, cameFrom, query.has('remember')) : finish(request, attempt));
      } catch (error) {
        const { message } = explainError(error, log);
        log.warn({ address: request.peerAddress, problem: message }, 'single sign-on refused');
        const id = random();
        refusals.set(id, message);
        return toSignInPage({ came_from: cameFrom, attempt: id });
      }
    },
  };
}
