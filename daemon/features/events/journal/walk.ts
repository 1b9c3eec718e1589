// Reading the log where most entries may be unwanted: in slices, and no further than a call can afford.
import type { Page, Paging } from '../../../../schemas/method.ts';
import { MiB } from '../../../../schemas/units.ts';
import { cursorAt } from '../../../base/store/collection.ts';
import { giveWay, isSliceOver } from '../../../base/system/pace.ts';

/** The most records to look at for one page. Beyond it, the page has fewer items than asked for, and a `next`. */
export const MOST_STEPS = 20_000;
/** A page also ends early once its items are this large. */
const MOST_BYTES = 8 * MiB;
const LARGEST_CHUNK = 32;

/** Each record of a list. Reads little at first, as most walks end early, and holds no cursor open between. */
export function* walk<Item>(
  page: (paging: Paging) => Page<Item>,
  start?: string,
): Generator<Item, undefined> {
  for (let [after, limit] = [start, 1]; ; limit = Math.min(limit * 4, LARGEST_CHUNK)) {
    const { items, next } = page({ limit, after });
    yield* items;
    if (next === null) return undefined;
    after = next;
  }
}

/** Merges lists that each have the highest id first. */
export function* mergeDescending<Item extends { id: number }>(
  lists: Iterator<Item, undefined>[],
): Generator<Item> {
  const heads = lists.map((list) => ({ list, item: list.next().value })).filter(({ item }) => item);
  while (heads.length > 0) {
    const top = heads.reduce((a, b) => (a.item!.id > b.item!.id ? a : b));
    yield top.item!;
    top.item = top.list.next().value;
    if (!top.item) heads.splice(heads.indexOf(top), 1);
  }
}

/** Work that yields after each record that it looks at. */
export type Search<Item> = Generator<undefined, Page<Item>>;

/** `found` has one item beyond `limit` if there are more. Cursors are ids. */
export const toPage = <Item extends { id: number }>(found: Item[], limit: number): Page<Item> => ({
  items: found.slice(0, limit),
  next: found.length > limit ? cursorAt([found[limit - 1]!.id]) : null,
});

/** Takes the items in the order of their ids. It always ends within `mostSteps`. */
export function* scan<Item extends { id: number }>(
  items: Iterable<Item>,
  isWanted: (item: Item) => boolean,
  limit: number,
  mostSteps = MOST_STEPS,
  sizeOf: (item: Item) => number = () => 0,
): Search<Item> {
  const found: Item[] = [];
  let [steps, size] = [0, 0];
  for (const item of items) {
    if (isWanted(item)) {
      if (found.push(item) > limit) break;
      size += sizeOf(item);
    }
    if (++steps >= mostSteps || size > MOST_BYTES) return { items: found, next: cursorAt([item.id]) };
    yield;
  }
  return toPage(found, limit);
}

/** Runs searches for the same page step by step, between the daemon's other work. The first to end wins. */
export async function race<Item>(...searches: Search<Item>[]): Promise<Page<Item>> {
  for (;;) {
    for (const search of searches) {
      const step = search.next();
      if (step.done) return step.value;
    }
    if (isSliceOver()) await giveWay();
  }
}
