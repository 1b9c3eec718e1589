// Kallithea's lists are not paged. They are built in slices, between which the daemon does its other work.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Page, Paging } from '../../../../schemas/method.ts';

const SLICE = 200;

/** Describes each item of each page. */
export async function everyPage<Item, Described>(
  page: (paging: Paging) => Page<Item> | Promise<Page<Item>>,
  describe: (item: Item) => Described,
): Promise<Awaited<Described>[]> {
  const all: Awaited<Described>[] = [];
  for (let after: string | undefined; ; await nextTurn()) {
    const { items, next } = await page({ limit: SLICE, after });
    all.push(...(await Promise.all(items.map((item) => Promise.resolve(describe(item))))));
    if (next === null) return all;
    after = next;
  }
}
