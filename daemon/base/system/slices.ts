// For lists whose length a client chooses. Other requests are served between the slices; a short list costs no wait.
import { setImmediate as letOthersIn } from 'node:timers/promises';

/** A few milliseconds of work. */
export const SLICE = 2000;

export async function* slicesOf<Item>(items: readonly Item[], size = SLICE): AsyncGenerator<Item[]> {
  for (let start = 0; start < items.length; start += size) {
    if (start > 0) await letOthersIn();
    yield items.slice(start, start + size);
  }
}

export async function eachInSlices<Item>(
  items: Iterable<Item>,
  visit: (item: Item) => unknown,
): Promise<void> {
  let count = 0;
  for (const item of items) {
    visit(item);
    if (++count % SLICE === 0) await letOthersIn();
  }
}

/** Leaves out the items for which `convert` gives undefined. */
export async function mapInSlices<Item, Result>(
  items: Iterable<Item>,
  convert: (item: Item) => Result | undefined,
): Promise<Result[]> {
  const results: Result[] = [];
  await eachInSlices(items, (item) => {
    const result = convert(item);
    if (result !== undefined) results.push(result);
  });
  return results;
}

export const filterInSlices = <Item>(
  items: Iterable<Item>,
  isKept: (item: Item) => unknown,
): Promise<Item[]> => mapInSlices(items, (item) => (isKept(item) ? item : undefined));

/** The same as `mapInSlices`, into a set. */
export async function setInSlices<Item, Member>(
  items: Iterable<Item>,
  convert: (item: Item) => Member | undefined,
): Promise<Set<Member>> {
  const members = new Set<Member>();
  await eachInSlices(items, (item) => {
    const member = convert(item);
    if (member !== undefined) members.add(member);
  });
  return members;
}

/** The texts of all items, with a byte for each character. */
export async function joinInSlices<Item>(
  items: readonly Item[],
  textOf: (item: Item) => string,
): Promise<Buffer> {
  const parts: Buffer[] = [];
  for await (const slice of slicesOf(items)) parts.push(Buffer.from(slice.map(textOf).join(''), 'latin1'));
  return Buffer.concat(parts);
}
