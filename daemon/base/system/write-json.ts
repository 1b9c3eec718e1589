// JSON.stringify for values that are too large to write without a pause.
import { giveWay, isSliceOver } from './pace.ts';

/** Weight that is handled at once: about a millisecond's work. */
const LIGHT = 4096;
/** So many characters weigh as much as one value. */
const CHARACTERS = 64;

/** Counts values, and stops once it is past `most`. */
function weigh(value: unknown, most: number): number {
  if (typeof value === 'string') return 1 + value.length / CHARACTERS;
  if (typeof value !== 'object' || value === null) return 1;
  if (value instanceof Map) return Infinity;
  let weight = 1;
  for (const part of Array.isArray(value) ? value : Object.values(value)) {
    weight += weigh(part, most - weight);
    if (weight > most) break;
  }
  return weight;
}

export const isLight = (value: unknown): boolean => weigh(value, LIGHT) <= LIGHT;

/** The items in order, in groups that are each light or else hold a single item. */
export function* lightGroups<Item>(items: Iterable<Item>): Generator<Item[]> {
  let [group, total]: [Item[], number] = [[], 0];
  for (const item of items) {
    const weight = weigh(item, LIGHT);
    if (total + weight >= LIGHT && group.length > 0) {
      yield group;
      [group, total] = [[], 0];
    }
    group.push(item);
    total += weight;
  }
  if (group.length > 0) yield group;
}

function* piecesOf(value: unknown): Generator<string> {
  if (isLight(value)) {
    yield JSON.stringify(value);
  } else if (typeof value === 'string') {
    // A surrogate pair that is split comes out as two escapes, which a reader joins again.
    const step = LIGHT * CHARACTERS;
    yield '"';
    for (let at = 0; at < value.length; at += step)
      yield JSON.stringify(value.slice(at, at + step)).slice(1, -1);
    yield '"';
  } else if (Array.isArray(value)) {
    let opening = '[';
    for (const group of lightGroups(value)) {
      yield opening;
      opening = ',';
      if (group.length === 1) yield* piecesOf(group[0] ?? null);
      else yield JSON.stringify(group).slice(1, -1);
    }
    yield ']';
  } else {
    yield '{';
    let comma = '';
    for (const [key, part] of value instanceof Map ? value : Object.entries(value!)) {
      if (part === undefined) continue;
      yield `${comma}${JSON.stringify(key)}:`;
      comma = ',';
      yield* piecesOf(part);
    }
    yield '}';
  }
}

/** Plain data as JSON in UTF-8. A Map with string keys is written as an object, which suits very many keys. */
export async function writeJson(value: unknown): Promise<Buffer[]> {
  if (isLight(value)) return [Buffer.from(JSON.stringify(value))];
  const chunks: Buffer[] = [];
  let text = '';
  for (const piece of piecesOf(value)) {
    text += piece;
    if (text.length < LIGHT * CHARACTERS) continue;
    chunks.push(Buffer.from(text));
    text = '';
    if (isSliceOver()) await giveWay();
  }
  return text ? [...chunks, Buffer.from(text)] : chunks;
}
