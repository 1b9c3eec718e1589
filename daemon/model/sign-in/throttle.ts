import { createHmac, randomBytes } from 'node:crypto';
import { AppError } from '../../../schemas/errors.ts';
import { foldName } from '../../../schemas/paths.ts';
import type { Settings } from '../../../schemas/settings/index.ts';
import { rateLimitKeyOf } from '../permissions/networks.ts';

interface Failures {
  /** Digests of wrong guesses; for an address, one entry for each failure. */
  failures: Set<string | number>;
  endsAt: number;
  /** Distinct guesses being checked now. They count as failures, or parallel guesses would all get past the limit. */
  pending: Map<string, number>;
}

/** One address may fail for this many accounts' worth, since a whole office can share it. */
const ACCOUNTS_PER_ADDRESS = 10;

/**
 * Limits wrong passwords for each account from each address, and for each address. There is no limit for
 * an account alone: with one, anybody could lock its owner out.
 */
export class SignInThrottle {
  readonly #settings: Pick<Settings, 'max_failed_sign_ins' | 'failed_sign_in_window'>;
  /** In order of `endsAt`. */
  readonly #failures = new Map<string, Failures>();
  readonly #digestKey = randomBytes(32);

  constructor(settings: Pick<Settings, 'max_failed_sign_ins' | 'failed_sign_in_window'>) {
    this.#settings = settings;
  }

  async attempt<Proven>(
    login: string,
    password: string,
    address: string,
    check: () => Promise<Proven>,
  ): Promise<Proven> {
    for (const [key, { endsAt }] of this.#failures) {
      if (endsAt > Date.now()) break;
      this.#failures.delete(key);
    }
    const client = rateLimitKeyOf(address);
    const account = `${client} ${foldName(login).slice(0, 255)}`;
    const guess = createHmac('sha256', this.#digestKey).update(`${account}\0${password}`).digest('base64');
    const most = this.#settings.max_failed_sign_ins;
    const ofAddress = this.#admit(client, most * ACCOUNTS_PER_ADDRESS, guess);
    const ofAccount = this.#admit(account, most, guess);
    const tallies = [ofAddress, ofAccount];
    for (const { pending } of tallies) pending.set(guess, (pending.get(guess) ?? 0) + 1);
    try {
      const matched = await check();
      if (!matched) {
        ofAddress.failures.add(ofAddress.failures.size);
        // A script that repeats an old password guesses nothing, and should not lock its owner out.
        ofAccount.failures.add(guess);
      }
      return matched;
    } finally {
      for (const { pending } of tallies) {
        const others = pending.get(guess)! - 1;
        if (others > 0) pending.set(guess, others);
        else pending.delete(guess);
      }
    }
  }

  #admit(key: string, most: number, guess: string): Failures {
    const failures = this.#failures.get(key) ?? {
      failures: new Set<string | number>(),
      endsAt: Date.now() + this.#settings.failed_sign_in_window,
      pending: new Map<string, number>(),
    };
    this.#failures.set(key, failures);
    if (failures.failures.size + failures.pending.size - Number(failures.pending.has(guess)) < most)
      return failures;
    const seconds = Math.ceil((failures.endsAt - Date.now()) / 1000);
    throw new AppError(
      'rate_limited',
      `too many failed sign-ins; try again in ${seconds} s, or use an API key`,
      {
        setting: 'max_failed_sign_ins',
      },
    );
  }
}
