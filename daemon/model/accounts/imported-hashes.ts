import { createHash, timingSafeEqual } from 'node:crypto';
import { Piscina } from 'piscina';
import type { BcryptTask } from '../../../workers/passwords/entry.ts';
import { workerFile } from '../../base/system/worker-file.ts';

/** Kallithea writes cost 10. One check at a cost above 16 would hold up every other sign-in. */
const BCRYPT = /^\$2[aby]\$(0[4-9]|1[0-6])\$[./A-Za-z\d]{53}$/;
const SHA_256 = /^[\da-f]{64}$/i;

/** Whether this is one of Kallithea's password hashes, which may be stored as a user's `passwordHash`. */
export const isImportedHash = (hash: string): boolean => BCRYPT.test(hash) || SHA_256.test(hash);

export class ImportedHashes {
  #pool: Piscina<BcryptTask, boolean> | undefined;

  async verify(hash: string, password: string): Promise<boolean> {
    if (SHA_256.test(hash))
      return timingSafeEqual(createHash('sha256').update(password).digest(), Buffer.from(hash, 'hex'));
    this.#pool ??= new Piscina({
      filename: workerFile('passwords'),
      minThreads: 0,
      maxThreads: 1,
      idleTimeout: 2000,
    });
    return this.#pool.run({ password, hash });
  }
}
