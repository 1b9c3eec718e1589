import type { ClientAuth, Configuration, CustomFetch, IDToken } from 'openid-client';
import { AppError } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import type { ChainValues } from './chain-settings.ts';
import { isInAny } from './group-rules.ts';
import {
  type Identity,
  type Note,
  requireSettings,
  type SignInMethod,
  textOf,
  withoutRealm,
} from './method.ts';
import { askProvider } from './provider-fetch.ts';

/** What ties the provider's answer to the browser that asked. */
export interface OidcChecks {
  state: string;
  nonce: string;
  verifier: string;
}

const REDISCOVER_MS = 3600_000;
const LOOPBACK = /^(localhost|127(\.\d+){3}|\[::1\])$/;
/** OpenID Connect Core, section 2. */
const SUBJECT = /^[\x20-\x7e]{1,255}$/;

type Claims = Record<string, unknown>;

const emailIn = (claims: Claims): string | undefined =>
  String(claims['email_verified']) === 'false' ? undefined : textOf(claims['email']);

function failure(error: unknown): AppError {
  let why = '';
  for (let cause = error; cause instanceof Error; cause = cause.cause) {
    if (cause instanceof AppError) return cause;
    // A wrong client secret is answered with a challenge, whose parameters say why.
    const challenge = Array.isArray(cause.cause) ? (cause.cause[0] as { parameters?: object }) : undefined;
    const told = (challenge?.parameters ?? cause) as { error?: unknown; error_description?: unknown };
    why = textOf(told.error_description) ?? textOf(told.error) ?? cause.message;
  }
  return new AppError('remote_failed', `single sign-on failed: ${why.slice(0, 300)}`);
}

/** An OpenID Connect provider, asked through the authorization code flow. */
export class OidcProvider implements SignInMethod {
  readonly #values: ChainValues;
  readonly #settings: Settings;
  #discovered: { configuration: Configuration; at: number } | undefined;

  constructor(values: ChainValues, settings: Settings) {
    this.#values = values;
    this.#settings = settings;
  }

  get label(): string {
    return (
      this.#values.auth_oidc_label || (URL.parse(this.#values.auth_oidc_issuer)?.hostname ?? 'OpenID Connect')
    );
  }

  async probe(note: Note): Promise<void> {
    const metadata = (await this.#configuration()).serverMetadata();
    note(`the provider \`${metadata.issuer}\` answers; only a sign-in can try the client's id and secret`);
  }

  /** Where to send the browser. */
  async start(callback: string, { state, nonce, verifier }: OidcChecks): Promise<URL> {
    const client = await import('openid-client');
    const configuration = await this.#configuration();
    const scopes = new Set(['openid', ...this.#values.auth_oidc_scopes.split(/[\s,]+/).filter(Boolean)]);
    const challenge = await client.calculatePKCECodeChallenge(verifier);
    try {
      return client.buildAuthorizationUrl(configuration, {
        redirect_uri: callback,
        scope: [...scopes].join(' '),
        state,
        nonce,
        code_challenge: challenge,
        code_challenge_method: 'S256',
      });
    } catch (error) {
      throw failure(error);
    }
  }

  /** `answer` is the callback's URL with the query that the browser brought. */
  async finish(answer: URL, { state, nonce, verifier }: OidcChecks): Promise<Identity> {
    const client = await import('openid-client');
    const configuration = await this.#configuration();
    try {
      const tokens = await client.authorizationCodeGrant(configuration, answer, {
        expectedState: state,
        expectedNonce: nonce,
        pkceCodeVerifier: verifier,
        idTokenExpected: true,
      });
      const claims = tokens.claims()!;
      if (configuration.serverMetadata().userinfo_endpoint === undefined)
        return this.#identityOf(claims, claims);
      const more = await client
        .fetchUserInfo(configuration, tokens.access_token, claims.sub)
        .catch((error: unknown) => {
          // AD FS refuses its own access tokens there. The ID token is enough if it names the person.
          if (!this.#loginIn(claims)) throw error;
        });
      return this.#identityOf(claims, { ...claims, ...more }, more !== undefined);
    } catch (error) {
      throw failure(error);
    }
  }

  #loginIn(claims: Claims): string | undefined {
    return textOf(claims[this.#values.auth_oidc_username_claim]) ?? emailIn(claims);
  }

  /** Undefined if they are not known, which is not the same as none. Providers leave out an empty list. */
  #groupsIn(claims: Claims, isWhole: boolean): string[] | undefined {
    const claim = this.#values.auth_oidc_groups_claim;
    if (claim === '') return undefined;
    // Entra names another source in place of over 200 groups; OpenID Connect Core, section 5.6.2.
    const isElsewhere = claim in Object(claims['_claim_names']) || claims['hasgroups'] === true;
    if (claims[claim] === undefined && (isElsewhere || !isWhole)) return undefined;
    return [claims[claim]].flat().flatMap((name) => textOf(name) ?? []);
  }

  /** `isWhole` is false if the provider may know more than `claims`. */
  #identityOf({ iss: issuer, sub: subject }: IDToken, claims: Claims, isWhole = true): Identity {
    const required = this.#values.auth_oidc_required_groups;
    if (!SUBJECT.test(subject)) throw new AppError('remote_failed', "the provider's subject is not valid");
    const [groups, email, login = ''] = [
      this.#groupsIn(claims, isWhole),
      emailIn(claims),
      this.#loginIn(claims),
    ];
    if (required !== '' && !groups)
      throw new AppError(
        'forbidden',
        'the provider did not send your groups, and only some may use this server; ask an administrator',
      );
    if (required !== '' && !isInAny(required, groups!))
      throw new AppError('forbidden', 'you are in none of the groups that may use this server');
    return {
      method: 'oidc',
      username: withoutRealm(login),
      login,
      externName: `${issuer}#${subject}`,
      isNameShared: true,
      email,
      firstName: textOf(claims['given_name']),
      lastName: textOf(claims['family_name']),
      groups,
    };
  }

  async #configuration(): Promise<Configuration> {
    if (!this.#discovered || this.#discovered.at < Date.now() - REDISCOVER_MS) {
      const configuration = await this.#discover().catch((error: unknown) => Promise.reject(failure(error)));
      this.#discovered = { configuration, at: Date.now() };
    }
    return this.#discovered.configuration;
  }

  async #discover(): Promise<Configuration> {
    requireSettings(this.#values, 'auth_oidc_issuer', 'auth_oidc_client_id');
    const { auth_oidc_client_id: id, auth_oidc_client_secret: secret } = this.#values;
    const client = await import('openid-client');
    const issuer = new URL(this.#values.auth_oidc_issuer);
    const isPlain = issuer.protocol === 'http:';
    if (isPlain && !LOOPBACK.test(issuer.hostname))
      throw new AppError('invalid_input', 'auth_oidc_issuer must start with https://', {
        field: 'auth_oidc_issuer',
      });
    const authenticate: ClientAuth = (server, ...rest) => {
      const chosen = this.#values.auth_oidc_client_auth;
      const offered = chosen === 'auto' ? server.token_endpoint_auth_methods_supported : [chosen];
      const takesBasic = offered?.includes('client_secret_basic') ?? true;
      const withSecret = takesBasic ? client.ClientSecretBasic : client.ClientSecretPost;
      (secret === '' ? client.None() : withSecret(secret))(server, ...rest);
    };
    const fetch: CustomFetch = (url, { method, headers, body }) =>
      askProvider(this.#settings, issuer, new URL(url), {
        method,
        headers,
        body: body instanceof URLSearchParams ? body.toString() : undefined,
      });
    return client.discovery(issuer, id, undefined, authenticate, {
      [client.customFetch]: fetch,
      execute: [client.enableNonRepudiationChecks, ...(isPlain ? [client.allowInsecureRequests] : [])],
    });
  }
}
