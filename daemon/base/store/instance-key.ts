import { createCipheriv, createDecipheriv, createHmac, hkdfSync, createHash, randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { AppError } from '../../../schemas/errors.ts';
import { exists, writeFileDurably } from '../system/files.ts';
import { type Store, THE_SERVER } from './store.ts';

export const readKey = async (path: string): Promise<Buffer> =>
  Buffer.from((await readFile(path, 'utf8')).trim(), 'hex');

/** Encrypts the secrets that must be read back, so that a copy of the store alone gives none away. */
export class InstanceKey {
  readonly #key: Buffer;

  constructor(key: Buffer) {
    this.#key = key;
  }

  /** Makes the key at the first start, and afterwards insists on the one that the store was used with. */
  static async open(path: string, store: Store): Promise<InstanceKey> {
    const known = store.value<string>('instanceKeyDigest');
    if (!(await exists(path))) {
      if (known.get()) throw new AppError('unavailable', `${path} is missing: restore it from a backup`);
      await writeFileDurably(path, `${randomBytes(32).toString('hex')}\n`, 0o600);
    }
    const key = await readKey(path);
    const digest = createHash('sha256').update(key).digest('hex');
    if (key.length !== 32 || (known.get() ?? digest) !== digest) {
      throw new AppError('unavailable', `${path} is not the key of this store: restore it from a backup`);
    }
    if (!known.get()) await store.commit(THE_SERVER, (transaction) => known.set(transaction, digest));
    return new InstanceKey(key);
  }

  /** AES-256-GCM, as base64 of a 12-byte nonce, the cipher text and a 16-byte tag. */
  seal(secret: string): string {
    const nonce = randomBytes(12);
    const cipher = createCipheriv('aes-256-gcm', this.#key, nonce);
    return Buffer.concat([nonce, cipher.update(secret), cipher.final(), cipher.getAuthTag()]).toString(
      'base64',
    );
  }

  unseal(sealed: string): string {
    const bytes = Buffer.from(sealed, 'base64');
    const decipher = createDecipheriv('aes-256-gcm', this.#key, bytes.subarray(0, 12));
    decipher.setAuthTag(bytes.subarray(-16));
    return Buffer.concat([decipher.update(bytes.subarray(12, -16)), decipher.final()]).toString();
  }

  /** HMAC-SHA256, under a key that is derived for `purpose` alone. */
  sign(purpose: string, text: string): Buffer {
    const key = Buffer.from(hkdfSync('sha256', this.#key, '', purpose, 32));
    return createHmac('sha256', key).update(text).digest();
  }
}
