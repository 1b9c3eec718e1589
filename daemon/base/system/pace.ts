// Long work on the daemon's thread, in slices between which it serves others.
import { setImmediate as nextTurn } from 'node:timers/promises';

const SLICE_MS = 5;
/** For work that cannot pause between items: about as many short ones as a slice has time for. */
export const SLICE_ITEMS = 2000;
/** Sorted at once, before the runs are merged. */
const RUN = 512;

/** Belongs to the thread, so that loops which follow one another share a slice. */
let sliceStart: number | undefined;

function startSlice(): number {
  if (sliceStart === undefined) setImmediate(() => (sliceStart = undefined));
  return (sliceStart = performance.now());
}

/** Use as `if (isSliceOver()) await giveWay()`. */
export const isSliceOver = (): boolean => performance.now() - (sliceStart ?? startSlice()) > SLICE_MS;

export async function giveWay(): Promise<void> {
  await nextTurn();
  startSlice();
}

export async function forEachPaced<Item>(
  items: Iterable<Item>,
  visit: (item: Item) => unknown,
): Promise<void> {
  for (const item of items) {
    visit(item);
    if (isSliceOver()) await giveWay();
  }
}

export async function mapPaced<Item, Result>(
  items: Iterable<Item>,
  convert: (item: Item) => Result,
): Promise<Result[]> {
  const results: Result[] = [];
  await forEachPaced(items, (item) => results.push(convert(item)));
  return results;
}

export async function filterPaced<Item>(
  items: Iterable<Item>,
  isKept: (item: Item) => unknown,
): Promise<Item[]> {
  const kept: Item[] = [];
  await forEachPaced(items, (item) => isKept(item) && kept.push(item));
  return kept;
}

/** Leaves out the items for which `convert` gives undefined. */
export async function filterMapPaced<Item, Result>(
  items: Iterable<Item>,
  convert: (item: Item) => Result | undefined,
): Promise<Result[]> {
  const results: Result[] = [];
  await forEachPaced(items, (item) => {
    const result = convert(item);
    if (result !== undefined) results.push(result);
  });
  return results;
}

/** The same as `filterMapPaced`, into a set. */
export async function toSetPaced<Item, Member>(
  items: Iterable<Item>,
  convert: (item: Item) => Member | undefined,
): Promise<Set<Member>> {
  const members = new Set<Member>();
  await forEachPaced(items, (item) => {
    const member = convert(item);
    if (member !== undefined) members.add(member);
  });
  return members;
}

/** The texts of all items, with a byte for each character. */
export async function joinPaced<Item>(
  items: readonly Item[],
  textOf: (item: Item) => string,
): Promise<Buffer> {
  const toBytes = (slice: Item[]): Buffer => Buffer.from(slice.map(textOf).join(''), 'latin1');
  return Buffer.concat(await mapPaced(slicesOf(items, SLICE_ITEMS), toBytes));
}

export function* slicesOf<Item>(items: readonly Item[], length: number): Generator<Item[]> {
  for (let start = 0; start < items.length; start += length) yield items.slice(start, start + length);
}

export async function* pacedSlicesOf<Item>(
  items: readonly Item[],
  length = SLICE_ITEMS,
): AsyncGenerator<Item[]> {
  for (const slice of slicesOf(items, length)) {
    if (isSliceOver()) await giveWay();
    yield slice;
  }
}

type Order<Item> = (one: Item, other: Item) => number;

/** Like `toSorted`, and as stable. */
export async function sortPaced<Item>(items: readonly Item[], order: Order<Item>): Promise<Item[]> {
  let runs = await mapPaced(slicesOf(items, RUN), (run) => run.sort(order));
  while (runs.length > 1) {
    const merged: Item[][] = [];
    for (const [first, second = []] of slicesOf(runs, 2)) merged.push(await merge(first!, second, order));
    runs = merged;
  }
  return runs[0] ?? [];
}

async function merge<Item>(first: Item[], second: Item[], order: Order<Item>): Promise<Item[]> {
  if (second.length === 0 || order(first.at(-1)!, second[0]!) <= 0) return first.concat(second);
  const merged: Item[] = [];
  let [left, right] = [0, 0];
  while (left < first.length && right < second.length) {
    merged.push(order(first[left]!, second[right]!) <= 0 ? first[left++]! : second[right++]!);
    if (merged.length % 64 === 0 && isSliceOver()) await giveWay();
  }
  return merged.concat(first.slice(left), second.slice(right));
}
