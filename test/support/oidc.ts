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
export async function startProvider(daemon: { url: string }) {
  const server = createServer();
  const issuer = `http://localhost:${await listen(server)}`;
  atEnd(() => server.close().closeAllConnections());
  const client = { client_id: 'faliro', client_secret: 'secret of the client: 100%' };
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
    jwks: { keys: [newKey()] },
    cookies: { keys: ['signs cookies'] },
    pkce: { required: () => true },
    ttl: Object.fromEntries(lifetimes),
    features: { devInteractions: { enabled: false } },
    claims: {
      profile: ['preferred_username', 'given_name', 'family_name', 'groups'],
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
  server.on(
    'request',
    (request, response) =>
      void (request.url!.startsWith('/interaction/') ? interact : serve)(request, response),
  );

  return {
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
