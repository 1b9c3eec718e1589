import { AppError } from '../../../../schemas/errors.ts';
import type { SettingName } from '../../../../schemas/settings/index.ts';

const HOUR_MS = 3600_000;
/** Bounds the memory that strangers can fill. Beyond it the oldest counts are forgotten. */
const MOST_KEYS = 100_000;

/** Counts what visitors do, for an hour from the first time. */
export class HourlyLimit {
  readonly #what: string;
  readonly #setting: SettingName;
  /** In order of `endsAt`. */
  readonly #tallies = new Map<string, { count: number; endsAt: number }>();

  /** `what` completes "too many …". */
  constructor(what: string, setting: SettingName) {
    this.#what = what;
    this.#setting = setting;
  }

  /** Counts one under each key, or throws and counts none if a key has reached its most. */
  take(...limits: [key: string, most: number][]): void {
    const now = Date.now();
    for (const [key, { endsAt }] of this.#tallies) {
      if (endsAt > now && this.#tallies.size < MOST_KEYS) break;
      this.#tallies.delete(key);
    }
    const tallies = limits.map(([key, most]) => {
      const tally = this.#tallies.get(key) ?? { count: 0, endsAt: now + HOUR_MS };
      if (tally.count < most) return [key, tally] as const;
      const minutes = Math.ceil((tally.endsAt - now) / 60_000);
      throw new AppError('rate_limited', `too many ${this.#what}; try again in ${minutes} min`, {
        setting: this.#setting,
      });
    });
    for (const [key, tally] of tallies) this.#tallies.set(key, { ...tally, count: tally.count + 1 });
  }
}
