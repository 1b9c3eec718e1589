import type { Statistics } from '../../../../schemas/methods/statistics.ts';
import { forEachPaced, mapPaced, sortPaced } from '../../../base/system/pace.ts';
import type { Activity } from '../../../vcs/contract/history.ts';

const DAY_MS = 86_400_000;
const LISTED_AUTHORS = 50;
const byName = new Intl.Collator('en');

export type Described = Pick<Statistics, 'counted' | 'days' | 'authors'>;

type Counts = [changesets: number, added: number, changed: number, removed: number];
/** As the store holds it. A day is counted from 1970. */
export type StoredTally = [author: string, [day: number, Counts][]][];

function addTo(days: Map<number, Counts>, day: number, counts: Counts): void {
  const before = days.get(day);
  days.set(day, before ? (before.map((count, at) => count + counts[at]!) as Counts) : counts);
}

const listDays = (days: Map<number, Counts>): Statistics['days'] =>
  [...days]
    .sort(([a], [b]) => a - b)
    .map(([day, [changesets, added, changed, removed]]) => ({
      day: day * DAY_MS,
      changesets,
      added,
      changed,
      removed,
    }));

const changesetsIn = (days: Map<number, Counts>): number =>
  [...days.values()].reduce((sum, [count]) => sum + count, 0);

/** Changesets and files, by author and day. */
export class Tally {
  readonly #authors = new Map<string, Map<number, Counts>>();

  static async from(stored: StoredTally = []): Promise<Tally> {
    const tally = new Tally();
    await forEachPaced(stored, ([author, days]) => tally.#authors.set(author, new Map(days)));
    return tally;
  }

  add(author: string, { date, added, changed, removed }: Activity): void {
    const days = this.#authors.get(author) ?? new Map<number, Counts>();
    this.#authors.set(author, days);
    // One changeset from a wrong clock must not stretch the chart over millennia.
    const time = Math.min(Math.max(date || 0, 0), Date.now());
    addTo(days, Math.floor(time / DAY_MS), [1, added, changed, removed]);
  }

  toStored(): Promise<StoredTally> {
    return mapPaced(this.#authors, ([author, days]) => [author, [...days]]);
  }

  async describe(): Promise<Described> {
    const all = new Map<number, Counts>();
    const authors = await mapPaced(this.#authors, ([name, days]) => {
      for (const [day, counts] of days) addTo(all, day, counts);
      return { name, changesets: changesetsIn(days), days };
    });
    const ranked = await sortPaced(
      authors,
      (a, b) => b.changesets - a.changesets || byName.compare(a.name, b.name),
    );
    return {
      counted: changesetsIn(all),
      days: listDays(all),
      authors: await mapPaced(ranked.slice(0, LISTED_AUTHORS), (author) => ({
        ...author,
        days: listDays(author.days),
      })),
    };
  }
}
