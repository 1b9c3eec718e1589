// A passkey in software, for what a browser would never send. See WebAuthn, sections 6.1 and 6.5.
import { generateKeyPairSync, hash, randomBytes, sign } from 'node:crypto';
import { isoCBOR } from '@simplewebauthn/server/helpers';

const [PRESENT, VERIFIED, HAS_CREDENTIAL] = [1, 4, 64];
const encode = (bytes: Uint8Array) => Buffer.from(bytes).toString('base64url');
const cbor = (entries: [unknown, unknown][]) => isoCBOR.encode(new Map(entries) as any);

export function softPasskey({ url }: { url: string }) {
  const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const id = randomBytes(16);
  const own = new URL(url);
  let counter = 0;

  const clientData = (type: string, { challenge }, origin = own.origin) =>
    Buffer.from(JSON.stringify({ type, challenge, origin }));
  const authenticatorData = (flags: number, ...more: Uint8Array[]) =>
    Buffer.concat([
      hash('sha256', own.hostname, 'buffer'),
      Buffer.from([flags, 0, 0, 0, counter++]),
      ...more,
    ]);
  const answer = (parts: Record<string, Uint8Array>) => ({
    id: encode(id),
    rawId: encode(id),
    type: 'public-key',
    response: Object.fromEntries(Object.entries(parts).map(([name, bytes]) => [name, encode(bytes)])),
  });

  return {
    create({ options }, { format = 'none', statement = new Map() } = {}) {
      const { x, y } = publicKey.export({ format: 'jwk' });
      const key = cbor([
        [1, 2],
        [3, -7],
        [-1, 1],
        [-2, Buffer.from(x!, 'base64url')],
        [-3, Buffer.from(y!, 'base64url')],
      ]);
      const authData = authenticatorData(
        PRESENT | HAS_CREDENTIAL,
        Buffer.alloc(16),
        Buffer.from([0, id.length]),
        id,
        key,
      );
      const attestationObject = cbor([
        ['fmt', format],
        ['attStmt', statement],
        ['authData', authData],
      ]);
      return answer({ clientDataJSON: clientData('webauthn.create', options), attestationObject });
    },
    get({ options }, { verifies = true, origin = own.origin, key = privateKey } = {}) {
      const [clientDataJSON, data] = [
        clientData('webauthn.get', options, origin),
        authenticatorData(verifies ? PRESENT | VERIFIED : PRESENT),
      ];
      const signature = sign('sha256', Buffer.concat([data, hash('sha256', clientDataJSON, 'buffer')]), key);
      return answer({ clientDataJSON, authenticatorData: data, signature });
    },
  };
}
