import { generateKeyPairSync } from 'node:crypto';
import { createServer } from 'node:http';
import Provider from 'oidc-provider';
import { atEnd } from './fixtures.ts';
import { listen } from './ports.ts';

const newKey = () => generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey.export({ format: 'jwk' });

/**
 * Starts an OpenID Connect provider for one daemon; it stops when the test file ends. It is `localhost`, so
 * another site than the daemon. It asks nothing: whoever comes is the person last given to `expect`.
 */
export async function startProvider(
  daemon: { url: string },
  { clientId = 'faliro', claimsInToken = false } = {},
) {
  const server = createServer();
  const issuer = `http://localhost:${await listen(server)}`;
  atEnd(() => server.close().closeAllConnections());
  const client = { client_id: clientId, client_secret: 'secret of the client: 100%' };
  const lifetimes = ['AccessToken', 'Grant', 'IdToken', 'Interaction', 'Session'].map((kind) => [kind, 600]);
  let person;
  const provider = new Provider(issuer, {
    clients: [
      {
        ...client,
        redirect_uris: [`${daemon.url}/_admin/oidc/callback`],
        id_token_signed_response_alg: 'ES256',
      },
    ],
    conformIdTokenClaims: !claimsInToken,
    jwks: { keys: [newKey()] },
    cookies: { keys: ['signs cookies'] },
    pkce: { required: () => true },
    ttl: Object.fromEntries(lifetimes),
    features: { devInteractions: { enabled: false } },
    claims: {
      profile: ['preferred_username', 'given_name', 'family_name', 'groups', '_claim_names'],
      email: ['email', 'email_verified'],
    },
    findAccount: (_, accountId) => ({ accountId, claims: () => person }),
  });

  async function interact(request, response) {
    if (!person) return provider.interactionFinished(request, response, { error: 'access_denied' });
    const grant = new provider.Grant({ accountId: person.sub, clientId: client.client_id });
    grant.addOIDCScope('openid profile email');
    const result = { login: { accountId: person.sub }, consent: { grantId: await grant.save() } };
    return provider.interactionFinished(request, response, result);
  }
  const serve = provider.callback();
  /** What some real providers do. */
  const quirks = { refusesUserInfo: false, takesBasicIdAsItIs: false };
  server.on('request', (request, response) => {
    const basicId = atob(/^Basic (.*)/.exec(request.headers.authorization ?? '')?.[1] ?? '').split(':')[0];
    const isUnknown = quirks.takesBasicIdAsItIs && basicId !== '' && basicId !== clientId;
    if (isUnknown || (quirks.refusesUserInfo && request.url === '/me'))
      response.writeHead(401, { 'content-type': 'application/json' }).end('{"error":"invalid_client"}');
    else void (request.url!.startsWith('/interaction/') ? interact : serve)(request, response);
  });

  return {
    quirks,
    issuer,
    settings: {
      auth_oidc_issuer: issuer,
      auth_oidc_client_id: client.client_id,
      auth_oidc_client_secret: client.client_secret,
    },
    /** Takes claims; without any, the person declines. */
    expect: (claims?: object) => void (person = claims),
  };
}
