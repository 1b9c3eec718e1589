import { type Edit, editsBetween, keep, type Kept, type Sequences } from './edits.ts';
import { keepShortest } from './shortest.ts';

/** An item that occurs more often than this in a region is too ambiguous to split the region at. */
const MOST_OCCURRENCES = 64;
/** Splitting is quadratic at worst. Past these steps, what is left goes to the search that is linear. */
const STEPS_PER_ITEM = 200;
const NONE = -1;

interface Run {
  oldStart: number;
  newStart: number;
  length: number;
  /** How often its rarest item occurs in the old region. */
  occurrences: number;
  offCentre: number;
}

/** Splits each region at the common run with the rarest item, so that braces and blank lines mislead nothing. */
class Histogram {
  readonly #sequences: Sequences;
  readonly #kept: Kept;
  /** By item number: how often it occurs on the old side of the current region, and where first. */
  readonly #counts: Int32Array;
  readonly #firsts: Int32Array;
  /** By old position: where the same item comes next. */
  readonly #nexts: Int32Array;
  #stepsLeft: number;

  constructor(sequences: Sequences) {
    const { old, fresh, kinds } = sequences;
    this.#sequences = sequences;
    this.#kept = { old: new Uint8Array(old.length), fresh: new Uint8Array(fresh.length) };
    this.#counts = new Int32Array(kinds);
    this.#firsts = new Int32Array(kinds);
    this.#nexts = new Int32Array(old.length);
    this.#stepsLeft = STEPS_PER_ITEM * (old.length + fresh.length);
  }

  match(): Kept {
    const { old, fresh } = this.#sequences;
    const regions: Edit[] = [{ oldStart: 0, oldEnd: old.length, newStart: 0, newEnd: fresh.length }];
    for (let region = regions.pop(); region; region = regions.pop()) {
      this.#trim(region);
      if (region.oldStart === region.oldEnd || region.newStart === region.newEnd) continue;
      const run = this.#stepsLeft > 0 ? this.#bestRun(region) : 'vague';
      if (run === 'vague') keepShortest(this.#sequences, region, this.#kept);
      else if (run) {
        const { oldStart, newStart, length } = run;
        keep(this.#kept, oldStart, newStart, length);
        regions.push(
          { ...region, oldStart: oldStart + length, newStart: newStart + length },
          { ...region, oldEnd: oldStart, newEnd: newStart },
        );
      }
    }
    return this.#kept;
  }

  #trim(region: Edit): void {
    const { old, fresh } = this.#sequences;
    const isOpen = (): boolean => region.oldStart < region.oldEnd && region.newStart < region.newEnd;
    while (isOpen() && old[region.oldStart] === fresh[region.newStart])
      this.#kept.old[region.oldStart++] = this.#kept.fresh[region.newStart++] = 1;
    while (isOpen() && old[region.oldEnd - 1] === fresh[region.newEnd - 1])
      this.#kept.old[--region.oldEnd] = this.#kept.fresh[--region.newEnd] = 1;
  }

  /** Undefined if the sides share nothing, and `vague` if they share only what is frequent. */
  #bestRun(region: Edit): Run | 'vague' | undefined {
    const { old, fresh } = this.#sequences;
    const { oldStart, oldEnd, newStart, newEnd } = region;
    const counts = this.#counts;
    for (let at = oldEnd - 1; at >= oldStart; at--) {
      const kind = old[at]!;
      this.#nexts[at] = counts[kind]!++ === 0 ? NONE : this.#firsts[kind]!;
      this.#firsts[kind] = at;
    }
    this.#stepsLeft -= oldEnd - oldStart + newEnd - newStart;

    let best: Run | undefined;
    let sharesAny = false;
    for (let at = newStart, next = at + 1; at < newEnd && this.#stepsLeft > 0; at = next++) {
      const count = counts[fresh[at]!]!;
      sharesAny ||= count > 0;
      if (count === 0 || count > (best?.occurrences ?? MOST_OCCURRENCES)) continue;
      for (let match = this.#firsts[fresh[at]!]!; match !== NONE; match = this.#nexts[match]!) {
        const run = this.#runThrough(region, match, at);
        next = Math.max(next, run.newStart + run.length);
        if (!best || isBetter(run, best)) best = run;
      }
    }
    for (let at = oldStart; at < oldEnd; at++) counts[old[at]!] = 0;
    return this.#stepsLeft <= 0 || (sharesAny && !best) ? 'vague' : best;
  }

  #runThrough(region: Edit, oldAt: number, newAt: number): Run {
    const { old, fresh } = this.#sequences;
    let [oldStart, newStart] = [oldAt, newAt];
    while (
      oldStart > region.oldStart &&
      newStart > region.newStart &&
      old[oldStart - 1] === fresh[newStart - 1]
    ) {
      oldStart--;
      newStart--;
    }
    const longest = Math.min(region.oldEnd - oldStart, region.newEnd - newStart);
    let [length, occurrences] = [0, old.length];
    for (; length < longest && old[oldStart + length] === fresh[newStart + length]; length++)
      occurrences = Math.min(occurrences, this.#counts[old[oldStart + length]!]!);
    this.#stepsLeft -= length;
    const offCentre =
      Math.abs(2 * oldStart + length - region.oldStart - region.oldEnd) +
      Math.abs(2 * newStart + length - region.newStart - region.newEnd);
    return { oldStart, newStart, length, occurrences, offCentre };
  }
}

/** Among equals the most central wins, which halves a region in which every other item changed. */
const isBetter = (run: Run, other: Run): boolean =>
  (other.occurrences - run.occurrences || run.length - other.length || other.offCentre - run.offCentre) > 0;

export const diffSequences = (sequences: Sequences): Edit[] => editsBetween(new Histogram(sequences).match());
