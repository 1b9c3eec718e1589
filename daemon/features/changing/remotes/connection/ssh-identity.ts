import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';

/** What comes before the 32 bytes of an Ed25519 key in PKCS #8; see RFC 8410. */
const PKCS8_START = Buffer.from('302e020100300506032b657004220420', 'hex');
const TYPE = 'ssh-ed25519';

/** A key is stored as its seed, in base64. */
export const privateKeyOf = (seed: string): KeyObject =>
  createPrivateKey({
    key: Buffer.concat([PKCS8_START, Buffer.from(seed, 'base64')]),
    format: 'der',
    type: 'pkcs8',
  });

/** A line for `authorized_keys`. Its data is the type and the point, each after its length; see RFC 8709. */
export function publicKeyOf(seed: string): string {
  const point = Buffer.from(createPublicKey(privateKeyOf(seed)).export({ format: 'jwk' }).x!, 'base64url');
  const fields = [Buffer.from(TYPE), point].flatMap((field) => [Buffer.from([0, 0, 0, field.length]), field]);
  return `${TYPE} ${Buffer.concat(fields).toString('base64')} faliro`;
}
