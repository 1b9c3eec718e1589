// Users' public keys, as OpenSSH writes them: `type base64 comment`. See RFC 4253, 5656 and 8709.
import { createHash, createPublicKey, type JsonWebKey, type KeyObject } from 'node:crypto';
import { AppError } from '../../../schemas/errors.ts';
import type { Settings } from '../../../schemas/settings/index.ts';

export interface PublicKey {
  /** Such as `ssh-ed25519`. */
  type: string;
  /** Base64 of the key as it travels in the protocol. */
  data: string;
  comment: string;
  /** As `ssh-keygen -l` shows it: `SHA256:` and unpadded base64. */
  fingerprint: string;
}

const [FEWEST_RSA_BITS, MOST_RSA_BITS] = [2048, 16_384];
const LONGEST_COMMENT = 255;

const bad = (message: string): AppError => new AppError('invalid_input', message, { field: 'publicKey' });
const damaged = (): AppError =>
  bad('the key is damaged or cut short; copy the whole line of its .pub file again');

const base64url = (bytes: Buffer | undefined): string => bytes?.toString('base64url') ?? '';

const onCurve =
  (bits: number) =>
  ([name, point, ...rest]: Buffer[]): JsonWebKey | undefined => {
    // The byte 4, then both coordinates.
    const size = Math.ceil(bits / 8);
    if (name?.toString() !== `nistp${bits}` || point?.length !== 1 + 2 * size || point[0] !== 4) return;
    const [x, y] = [point.subarray(1, 1 + size), point.subarray(1 + size)].map(base64url);
    return rest.length === 0 ? { kty: 'EC', crv: `P-${bits}`, x, y } : undefined;
  };

/** Each takes the fields that follow the type. */
const keyTypes = new Map<string, (fields: Buffer[]) => JsonWebKey | undefined>([
  [
    'ssh-ed25519',
    ([x, ...rest]) => (rest.length === 0 ? { kty: 'OKP', crv: 'Ed25519', x: base64url(x) } : undefined),
  ],
  [
    'ssh-rsa',
    ([e, n, ...rest]) =>
      n && rest.length === 0 ? { kty: 'RSA', e: base64url(e), n: base64url(n) } : undefined,
  ],
  ['ecdsa-sha2-nistp256', onCurve(256)],
  ['ecdsa-sha2-nistp384', onCurve(384)],
  ['ecdsa-sha2-nistp521', onCurve(521)],
]);

/** Keys on a FIDO device, by the type whose fields they have, before the name of an application. See OpenSSH's PROTOCOL.u2f. */
const securityKeyTypes = new Map([
  ['sk-ssh-ed25519@openssh.com', 'ssh-ed25519'],
  ['sk-ecdsa-sha2-nistp256@openssh.com', 'ecdsa-sha2-nistp256'],
]);

/** Only the system's OpenSSH can check a security key's signature. */
export function refuseUnserved(line: string, { openssh_user }: Settings): void {
  if (!openssh_user && securityKeyTypes.has(line.trim().split(/\s/, 1)[0]!))
    throw bad(
      "security keys are not supported, unless the server uses the system's OpenSSH (setting openssh_user); use Ed25519, ECDSA or RSA",
    );
}

/** Each field is a 32-bit length and its bytes. */
function splitFields(blob: Buffer): Buffer[] {
  const fields: Buffer[] = [];
  for (let at = 0; at < blob.length;) {
    const end = at + 4 > blob.length ? Infinity : at + 4 + blob.readUInt32BE(at);
    if (end > blob.length) throw damaged();
    fields.push(blob.subarray(at + 4, end));
    at = end;
  }
  return fields;
}

export const fingerprintOf = (blob: Buffer): string =>
  `SHA256:${createHash('sha256').update(blob).digest('base64').replace(/=+$/, '')}`;

/** Throws an AppError if the bytes are no key of that type. */
export function toKeyObject({ type, data }: Pick<PublicKey, 'type' | 'data'>): KeyObject {
  const [named, ...fields] = splitFields(Buffer.from(data, 'base64'));
  const plainType = securityKeyTypes.get(type);
  const read = keyTypes.get(plainType ?? type);
  const key = named?.toString() === type ? read?.(plainType ? fields.slice(0, -1) : fields) : undefined;
  if (!key) throw damaged();
  try {
    return createPublicKey({ key, format: 'jwk' });
  } catch {
    throw damaged();
  }
}

function checkStrength({ asymmetricKeyDetails }: KeyObject): void {
  const { modulusLength: bits, publicExponent = 0n } = asymmetricKeyDetails ?? {};
  if (bits === undefined) return;
  // With an exponent of 1, anyone can sign.
  if (publicExponent < 3n || publicExponent % 2n === 0n) throw damaged();
  if (bits < FEWEST_RSA_BITS || bits > MOST_RSA_BITS)
    throw bad(`this RSA key has ${bits} bits; it needs from ${FEWEST_RSA_BITS} to ${MOST_RSA_BITS}`);
}

/** No message repeats the text, which may be a secret pasted by mistake. */
function refusalOf(text: string, type: string): AppError | undefined {
  if (/PRIVATE KEY|^PuTTY-User-Key-File/.test(text))
    return bad('this is a private key, which must stay with you; paste the file whose name ends in .pub');
  if (/^-+ ?BEGIN /.test(text))
    return bad("this key is not in OpenSSH's one-line format; `ssh-keygen -i -f FILE` converts it");
  if (/[\r\n]/.test(text)) return bad('give one key, on one line');
  if (keyTypes.has(type) || securityKeyTypes.has(type)) return undefined;
  if (/^(ssh|sk|ecdsa)-[\w@.-]{1,60}$/.test(type))
    return bad(`keys of type ${type} are not supported; use Ed25519, ECDSA or RSA (ssh-keygen -t ed25519)`);
  return bad('a public key starts with its type, such as ssh-ed25519, and has no options before it');
}

/** Throws an AppError that says what is wrong with the line. */
export function parseKeyLine(line: string): PublicKey {
  const text = line.trim();
  const [type = '', encoded = '', ...words] = text.split(/\s+/);
  const refusal = refusalOf(text, type);
  if (refusal) throw refusal;
  if (!/^[A-Za-z0-9+/]+={0,2}$/.test(encoded)) throw damaged();
  const blob = Buffer.from(encoded, 'base64');
  const data = blob.toString('base64');
  checkStrength(toKeyObject({ type, data }));
  const comment = words
    .join(' ')
    .replace(/\p{Cc}/gu, '')
    .slice(0, LONGEST_COMMENT);
  return { type, data, comment, fingerprint: fingerprintOf(blob) };
}
