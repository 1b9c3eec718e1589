// The ceremonies of WebAuthn, over @simplewebauthn/server. It is loaded when it is first needed.
import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { AuthenticationResponseJSON, RegistrationResponseJSON } from '@simplewebauthn/server';
import { LRUCache } from 'lru-cache';
import { AppError } from '../../../schemas/errors.ts';
import type { PasskeyAnswer } from '../../../schemas/methods/second-factor.ts';

/** The public half of a passkey. Its id and key are base64url. */
export interface PublicCredential {
  credentialId: string;
  publicKey: string;
  counter: number;
  transports: string[];
  host: string;
}

interface Holder {
  /** Stands for the user on the device, and so must not say who they are. */
  handle: Buffer;
  username: string;
  siteName: string;
}

const LIFETIME_MS = 5 * 60_000;

const named = (credentials: PublicCredential[]): { id: string; transports: string[] }[] =>
  credentials.map(({ credentialId, transports }) => ({ id: credentialId, transports }));

/** A proxy that speaks TLS may not say so. */
const expectations = ({
  origin,
  host,
  hostname,
}: URL): { expectedOrigin: string[]; expectedRPID: string } => ({
  expectedOrigin: [origin, `https://${host}`],
  expectedRPID: hostname,
});

/** Each method takes the site's URL, and those that check throw an AppError. */
export class WebAuthn {
  /** Challenges are signed and not kept, so that visitors who never answer cost no memory. A restart ends them. */
  readonly #key = randomBytes(32);
  readonly #answered = new LRUCache<string, true>({ max: 100_000, ttl: LIFETIME_MS });

  async creationOptions(
    site: URL,
    purpose: string,
    holder: Holder,
    present: PublicCredential[],
  ): Promise<object> {
    const { generateRegistrationOptions } = await import('@simplewebauthn/server');
    return generateRegistrationOptions({
      rpID: site.hostname,
      rpName: holder.siteName,
      userID: new Uint8Array(holder.handle),
      userName: holder.username,
      userDisplayName: holder.username,
      challenge: this.#challenge(purpose),
      timeout: LIFETIME_MS,
      excludeCredentials: named(present),
      authenticatorSelection: { residentKey: 'preferred', userVerification: 'preferred' },
    });
  }

  async checkCreation(site: URL, purpose: string, answer: PasskeyAnswer): Promise<PublicCredential> {
    const { verifyRegistrationResponse } = await import('@simplewebauthn/server');
    const { decodeAttestationObject } = await import('@simplewebauthn/server/helpers');
    return this.#check(purpose, async (expectedChallenge) => {
      const response = answer as unknown as RegistrationResponseJSON;
      const attestation = decodeAttestationObject(
        new Uint8Array(Buffer.from(response.response.attestationObject, 'base64url')),
      );
      // The library would fetch the lists of revoked certificates that the sender's certificates name.
      if (!['none', 'packed'].includes(attestation.get('fmt')) || attestation.get('attStmt').get('x5c'))
        throw new Error('it has an attestation, and none was asked for');
      const { registrationInfo } = await verifyRegistrationResponse({
        response,
        expectedChallenge,
        ...expectations(site),
        requireUserVerification: false,
      });
      if (!registrationInfo) return undefined;
      const { id, publicKey, counter, transports } = registrationInfo.credential;
      return {
        credentialId: id,
        publicKey: Buffer.from(publicKey).toString('base64url'),
        counter,
        transports: Array.isArray(transports)
          ? transports.filter((name) => /^[\w-]{1,20}$/.test(name)).slice(0, 10)
          : [],
        host: site.hostname,
      };
    });
  }

  /** Without `allowed` the browser offers any passkey that it has, which must then check who holds it. */
  async requestOptions(site: URL, allowed: PublicCredential[] | undefined): Promise<object> {
    const { generateAuthenticationOptions } = await import('@simplewebauthn/server');
    return generateAuthenticationOptions({
      rpID: site.hostname,
      challenge: this.#challenge('use'),
      timeout: LIFETIME_MS,
      allowCredentials: named(allowed ?? []),
      userVerification: allowed ? 'preferred' : 'required',
    });
  }

  async checkUse(
    site: URL,
    answer: PasskeyAnswer,
    stored: PublicCredential,
  ): Promise<{ newCounter: number; userVerified: boolean }> {
    const { verifyAuthenticationResponse } = await import('@simplewebauthn/server');
    const publicKey = new Uint8Array(Buffer.from(stored.publicKey, 'base64url'));
    return this.#check('use', async (expectedChallenge) => {
      const { verified, authenticationInfo } = await verifyAuthenticationResponse({
        response: answer as unknown as AuthenticationResponseJSON,
        credential: { id: stored.credentialId, publicKey, counter: stored.counter },
        expectedChallenge,
        ...expectations(site),
        requireUserVerification: false,
      });
      return verified ? authenticationInfo : undefined;
    });
  }

  /** `<expiry>.<nonce>.<signature>` */
  #challenge(
    purpose: string,
    start = `${Date.now() + LIFETIME_MS}.${randomBytes(16).toString('hex')}`,
  ): string {
    return `${start}.${createHmac('sha256', this.#key).update(`${purpose} ${start}`).digest('hex')}`;
  }

  async #check<Result>(
    purpose: string,
    verify: (isOurs: (challenge: string) => boolean) => Promise<Result | undefined>,
  ): Promise<Result> {
    const isOurs = (encoded: string): boolean => {
      const given = Buffer.from(encoded, 'base64url');
      const [expiry, nonce = ''] = given.toString().split('.');
      const wanted = Buffer.from(this.#challenge(purpose, `${expiry}.${nonce}`));
      const isFresh = Number(expiry) > Date.now() && !this.#answered.has(nonce);
      if (!isFresh || given.length !== wanted.length || !timingSafeEqual(given, wanted))
        throw new Error('its challenge has expired or was used; try again');
      this.#answered.set(nonce, true);
      return true;
    };
    try {
      const result = await verify(isOurs);
      if (result) return result;
      throw new Error('its signature is wrong');
    } catch (error) {
      const why =
        error instanceof TypeError || !(error instanceof Error)
          ? 'its answer is damaged'
          : error.message.slice(0, 300);
      throw new AppError('forbidden', `the passkey is refused: ${why}`, { field: 'passkey' });
    }
  }
}
