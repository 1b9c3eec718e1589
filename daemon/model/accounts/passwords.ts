import { createHmac, randomBytes } from 'node:crypto';
import { hash, verify } from '@node-rs/argon2';
import { AppError } from '../../../schemas/errors.ts';
import { Limiter } from '../../base/system/limiter.ts';
import type { Log } from '../../base/system/log.ts';
import { ImportedHashes, isImportedHash } from './imported-hashes.ts';

/** git and hg send the password with every request, and a hash takes as long as a small push. */
const REMEMBER_MS = 60 * 60_000;
const LONGEST_QUEUE = 200;

/**
 * argon2id, one hash at a time: hashes share Node's few I/O threads with pushes, and must not starve them.
 */
export class Passwords {
  readonly #limiter = new Limiter(1);
  readonly #memoKey = randomBytes(32);
  /** Checks in progress and recent successes. The key covers the stored hash, so a change ends them. */
  readonly #memo = new Map<string, Promise<boolean>>();
  readonly #imported: ImportedHashes;
  #decoy: Promise<string> | undefined;

  constructor(log: Log) {
    this.#imported = new ImportedHashes(log);
  }

  hash(password: string): Promise<string> {
    return this.#limiter.run(() => hash(password));
  }

  /** Takes as long without a stored hash, so that timing does not tell which users exist. */
  async matches(password: string, stored: string | null | undefined): Promise<boolean> {
    const against = stored || (await this.#decoyHash());
    const key = createHmac('sha256', this.#memoKey).update(`${against}\0${password}`).digest('base64');
    const known = this.#memo.get(key);
    if (known) return known;
    if (this.#limiter.waiting >= LONGEST_QUEUE)
      throw new AppError('unavailable', 'too many sign-ins at once; try again');

    const check = this.#verify(against, password);
    this.#memo.set(key, check);
    let matched = false;
    try {
      matched = await check;
      return matched;
    } finally {
      if (matched) setTimeout(() => this.#memo.delete(key), REMEMBER_MS).unref();
      else this.#memo.delete(key);
    }
  }

  #decoyHash(): Promise<string> {
    return (this.#decoy ??= this.hash(randomBytes(32).toString('hex')));
  }

  async #verify(stored: string, password: string): Promise<boolean> {
    if (!isImportedHash(stored)) return this.#limiter.run(() => verify(stored, password));
    // SHA-256 alone is so quick that its timing would point out the weakest accounts.
    await this.#verify(await this.#decoyHash(), password);
    return this.#limiter.run(() => this.#imported.verify(stored, password));
  }
}
