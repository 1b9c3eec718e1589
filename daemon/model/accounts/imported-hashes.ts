import { createHash, timingSafeEqual } from 'node:crypto';
import type { BcryptTask } from '../../../workers/passwords/entry.ts';
import type { Log } from '../../base/system/log.ts';
import { ThreadPool } from '../../base/system/thread-pool.ts';

/** Kallithea writes cost 10. One check at a cost above 16 would hold up every other sign-in. */
const BCRYPT = /^\$2[aby]\$(0[4-9]|1[0-6])\$[./A-Za-z\d]{53}$/;
const SHA_256 = /^[\da-f]{64}$/i;

/** Whether this is one of Kallithea's password hashes, which may be stored as a user's `passwordHash`. */
export const isImportedHash = (hash: string): boolean => BCRYPT.test(hash) || SHA_256.test(hash);

export class ImportedHashes {
  readonly #pool: ThreadPool;

  constructor(log: Log) {
    this.#pool = new ThreadPool('passwords', { maxThreads: 1, idleTimeout: 2000 }, log);
  }

  async verify(hash: string, password: string): Promise<boolean> {
    if (SHA_256.test(hash))
      return timingSafeEqual(createHash('sha256').update(password).digest(), Buffer.from(hash, 'hex'));
    return this.#pool.run({ password, hash } satisfies BcryptTask);
  }
}
