// JSON.parse for what our own processes and threads write, which may be too long to read without a pause.
import { giveWay, isSliceOver } from './pace.ts';

/** Parsed at once: about a millisecond's work. */
const SHORT_BYTES = 128 * 1024;

const [QUOTE, BACKSLASH, COMMA, COLON, SPACE, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] =
  Buffer.from('"\\,: []{}');

/** Adjacent items of a list or object. */
interface Span {
  start: number;
  end: number;
  /** Only for a single long item: where its value starts, which in an object is after the key and colon. */
  valueStart?: number;
}

/** Splits what lies between the outer brackets at commas. After `undefined` the caller may let other work in. */
function* spansOf(json: Buffer): Generator<Span | undefined> {
  let [start, itemStart, valueStart, depth, pauseAt] = [1, 1, 1, 0, SHORT_BYTES];
  const last = json.length - 1;
  for (let at = 1; at <= last; at++) {
    const byte = json[at];
    if (byte === QUOTE) {
      while (++at < last && json[at] !== QUOTE) if (json[at] === BACKSLASH) at++;
    } else if (at === last || (byte === COMMA && depth === 0)) {
      if (at - itemStart > SHORT_BYTES) {
        if (itemStart > start) yield { start, end: itemStart - 1 };
        yield { start: itemStart, end: at, valueStart };
        start = at + 1;
      } else if (at === last || at - start > SHORT_BYTES) {
        yield { start, end: at };
        start = at + 1;
      }
      itemStart = valueStart = at + 1;
    } else if (byte === OPEN_LIST || byte === OPEN_OBJECT) depth++;
    else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) depth--;
    else if (byte === COLON && depth === 0) valueStart = at + 1;
    if (at >= pauseAt) {
      pauseAt = at + SHORT_BYTES;
      yield undefined;
    }
  }
}

/** Not for what clients send: it expects valid JSON with nothing after it, and sets no limit to nesting. */
export async function readJson(bytes: Buffer): Promise<unknown> {
  const json = bytes[0] === SPACE ? bytes.subarray(1) : bytes;
  const isList = json[0] === OPEN_LIST;
  if (json.length <= SHORT_BYTES || (!isList && json[0] !== OPEN_OBJECT)) return JSON.parse(json.toString());
  const [list, object]: [unknown[], Record<string, unknown>] = [[], {}];
  for (const span of spansOf(json)) {
    if (isSliceOver()) await giveWay();
    if (!span) continue;
    const { start, end, valueStart } = span;
    if (valueStart === undefined) {
      const items = json.toString('utf8', start, end);
      if (isList) for (const item of JSON.parse(`[${items}]`) as unknown[]) list.push(item);
      else Object.assign(object, JSON.parse(`{${items}}`));
    } else {
      const value = await readJson(json.subarray(valueStart, end));
      if (isList) list.push(value);
      else object[JSON.parse(json.toString('utf8', start, valueStart - 1)) as string] = value;
    }
  }
  return isList ? list : object;
}
