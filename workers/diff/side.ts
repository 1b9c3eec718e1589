import type { Token } from '../../schemas/browse.ts';
import { decodeBytes, splitLines, wideEncodingOf, withoutEnd } from '../../schemas/decoding.ts';
import type { DiffLine } from '../../schemas/methods/diffs.ts';
import type { TimeBudget } from '../text/deadline.ts';
import { highlightLines } from '../text/highlight.ts';
import { languageOfFile } from '../text/languages.ts';
import type { Source } from '../text/tasks.ts';

/** What the files of one batch may spend on syntax highlighting. */
export interface HighlightBudget {
  time: TimeBudget;
  /** Characters outside the hunks that may still be read. Highlighting is exact only if it starts at the file's top. */
  leadIn: number;
}

export type LineRange = [start: number, end: number];

/** How far above a hunk to look for the start of a definition, when reading from the top is too dear. */
const NEARBY_LINES = 40;

/** One version of a file. Its bytes are compared, so that a change of encoding shows too. */
export class Side {
  /** A character for each byte, with line ends. */
  readonly raw: string[];
  readonly #source: Source;
  readonly #encodings: readonly string[];
  readonly #tokens = new Map<number, Token[]>();
  #decoded: string[] | undefined;

  constructor(given: Source, usual: readonly string[]) {
    // In UTF-16 a byte that looks like a line feed may be half of any character.
    const isWide = wideEncodingOf(given.bytes) !== undefined;
    const source = isWide ? { ...given, bytes: Buffer.from(decodeBytes(given.bytes, []).text) } : given;
    const encodings = isWide ? [] : usual;
    const { buffer, byteOffset, byteLength } = source.bytes;
    this.raw = splitLines(Buffer.from(buffer, byteOffset, byteLength).toString('latin1'));
    this.#source = source;
    this.#encodings = encodings;
  }

  size(start: number, end: number): number {
    let size = 0;
    for (let at = start; at < end; at++) size += this.raw[at]!.length;
    return size;
  }

  /** Decoded, without line ends. */
  lines(start: number, end: number): string[] {
    if (!this.#decoded) {
      const decoded = splitLines(decodeBytes(this.#source.bytes, this.#encodings).text);
      this.#decoded = decoded.length === this.raw.length ? decoded : this.raw;
    }
    return this.#decoded.slice(start, end).map(withoutEnd);
  }

  /** Makes the tokens of these lines; the ranges are in order. */
  highlight(ranges: LineRange[], budget: HighlightBudget): void {
    const last = ranges.at(-1);
    if (!last) return;
    const leadIn = ranges.reduce((size, range) => size - this.size(...range), this.size(0, last[1]));
    const readsFromTop = leadIn <= budget.leadIn;
    if (readsFromTop) budget.leadIn -= leadIn;
    const language = languageOfFile(this.#source.name, this.raw[0]);
    for (const [start, end] of readsFromTop ? [[0, last[1]] satisfies LineRange] : this.#widened(ranges)) {
      const lines = highlightLines(this.lines(start, end), language, budget.time);
      for (const [at, tokens] of lines.entries()) this.#tokens.set(start + at, tokens);
    }
  }

  show(at: number): Pick<DiffLine, 'tokens' | 'end'> {
    const [line, tokens] = [this.raw[at]!, this.#tokens.get(at)!];
    if (line.endsWith('\r\n')) return { tokens, end: 'crlf' };
    return line.endsWith('\n') ? { tokens } : { tokens, end: 'none' };
  }

  /** Starts each range after a blank line, where a comment or a string is least likely to be open. */
  #widened(ranges: LineRange[]): LineRange[] {
    const widened: LineRange[] = [];
    for (const [start, end] of ranges) {
      const previous = widened.at(-1);
      const highest = Math.max(previous?.[1] ?? 0, start - NEARBY_LINES);
      let from = start;
      while (from > highest && this.raw[from - 1]!.trim() !== '') from--;
      if (previous?.[1] === from) previous[1] = end;
      else widened.push([from, end]);
    }
    return widened;
  }
}
