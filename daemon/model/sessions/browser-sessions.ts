import { AppError } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import type { HttpRequest } from '../../base/http/exchange.ts';
import type { SetHeader } from '../../base/rpc/rpc-route.ts';
import type { Store } from '../../base/store/store.ts';
import { type Caller, type Identify, signedIn } from '../accounts/caller.ts';
import type { Authenticator } from '../sign-in/authenticator.ts';
import { Cookie } from './cookie.ts';
import { type SessionRecord, Sessions } from './sessions.ts';

export interface BrowserRequest {
  request: HttpRequest;
  setHeader: SetHeader;
  /** Why the user whom the web server names counts as anonymous. */
  refusal?: string;
}

const DAY_SECONDS = 24 * 3600;
const REMEMBERED_SECONDS = 365 * DAY_SECONDS;

/**
 * Whether another site asks for anything but a page to navigate to. `SameSite=Lax` withholds cookies from
 * such requests.
 */
function isEmbeddedElsewhere({ headers }: HttpRequest): boolean {
  return headers.get('sec-fetch-site') === 'cross-site' && headers.get('sec-fetch-dest') !== 'document';
}

interface Parts {
  settings: Settings;
  store: Store;
  authenticator: Authenticator;
}

/** Identifies a browser's user by the session cookie, or by a header that a trusted web server sets. */
export class BrowserSessions {
  readonly #parts: Parts;
  readonly #sessions: Sessions;
  readonly #cookie: Cookie;
  readonly #requests = new WeakMap<Caller, BrowserRequest>();

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#sessions = new Sessions(parts.store);
    this.#cookie = new Cookie('faliro_session', parts.settings.url_prefix);
  }

  /**
   * By the `Authorization` header, the cookie or the web server's header. The routes that use it refuse
   * cross-site calls.
   */
  readonly identify: Identify = async (request, setHeader) => {
    const browser: BrowserRequest = { request, setHeader };
    const caller = await this.#callerOf(browser);
    if (request.method === 'POST') this.#requests.set(caller, browser);
    return caller;
  };

  /** Only a POST to the web port has one. */
  requestOf(caller: Caller): BrowserRequest | undefined {
    return this.#requests.get(caller);
  }

  /** Ends the browser's earlier session and begins one. Returns the `Set-Cookie` header. */
  async signIn(request: HttpRequest, caller: Caller, remember: boolean): Promise<string> {
    const seconds = remember ? REMEMBERED_SECONDS : this.#parts.settings.session_days * DAY_SECONDS;
    await this.signOut(request);
    const token = await this.#sessions.begin(caller, signedIn(caller), seconds, remember);
    return this.#cookie.write(request, token, remember ? seconds : undefined);
  }

  /** Returns the `Set-Cookie` header. */
  async signOut(request: HttpRequest): Promise<string> {
    const session = this.#sessionOf(request);
    const owner = session && this.#holderOf(session, request.peerAddress);
    if (session)
      await this.#sessions.end(
        owner ?? { user: undefined, address: request.peerAddress },
        session.id,
        owner?.user,
      );
    return this.#cookie.write(request, '', 0);
  }

  async #callerOf(browser: BrowserRequest): Promise<Caller> {
    const { authenticator } = this.#parts;
    const { headers, peerAddress: address } = browser.request;
    const header = headers.get('authorization');
    const vouched = authenticator.vouchedFor(browser.request);
    if (!vouched && header !== undefined) return authenticator.fromHeader(header, address);
    const fromCookie = this.#fromCookie(browser);
    if (fromCookie) return fromCookie;
    try {
      if (vouched && !isEmbeddedElsewhere(browser.request))
        return await authenticator.fromIdentity(vouched, address);
    } catch (error) {
      // The sign-in page must still load, to say why and to take a local account's password.
      if (!(error instanceof AppError)) throw error;
      browser.refusal = error.message;
    }
    return { user: undefined, address };
  }

  #fromCookie({ request, setHeader }: BrowserRequest): Caller | undefined {
    const session = this.#sessionOf(request);
    const caller = session && this.#holderOf(session, request.peerAddress);
    if (!caller || request.method !== 'POST') return caller;
    caller.renewSession = async (user) => {
      const token = await this.#sessions.renew(caller, session, user);
      const secondsLeft = Math.ceil((session.expiresAt - Date.now()) / 1000);
      const isRemembered =
        session.remembered ?? secondsLeft > this.#parts.settings.session_days * DAY_SECONDS;
      setHeader('set-cookie', this.#cookie.write(request, token, isRemembered ? secondsLeft : undefined));
    };
    return caller;
  }

  #sessionOf(request: HttpRequest): SessionRecord | undefined {
    const token = this.#cookie.read(request);
    return token === undefined ? undefined : this.#sessions.find(token);
  }

  /** Undefined if the session is no longer valid: its owner counts as anonymous, and can sign in again. */
  #holderOf({ id, userId }: SessionRecord, address: string): Caller | undefined {
    const { authenticator } = this.#parts;
    try {
      return authenticator.inSession(
        authenticator.admit(userId, address, (user) => this.#sessions.holds(id, user), ''),
      );
    } catch (error) {
      if (error instanceof AppError) return undefined;
      throw error;
    }
  }
}
