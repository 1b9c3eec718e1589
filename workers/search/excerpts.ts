import type { Excerpt, SearchHit } from '../../schemas/methods/search.ts';
import type { Pattern } from './patterns.ts';

type Span = [start: number, end: number];

const MOST_LINES = 5;
const WIDTH = 240;
/** How much of a cut line is shown before its first match. */
const LEAD = 60;

/** `folded` is `text` as patterns see it. Each pattern's first line is among those chosen, if they fit. */
export function excerptsOf(
  text: string,
  folded: string,
  patterns: Pattern[],
): Pick<SearchHit, 'excerpts' | 'hasMoreLines'> {
  const found = patterns.map((pattern) => [...matchesByLine(folded, pattern)]);
  const firsts = found.flatMap((lines) => lines.slice(0, 1).map(([start]) => start));
  const others = found.flatMap((lines) => lines.map(([start]) => start)).sort((a, b) => a - b);
  const starts = [...new Set([...firsts, ...others])];
  let [line, counted] = [1, 0];
  const excerpts = starts
    .slice(0, MOST_LINES)
    .sort((a, b) => a - b)
    .map((start) => {
      for (; counted < start; line++) counted = text.indexOf('\n', counted) + 1;
      const spans = found.flat().flatMap(([at, within]) => (at === start ? within : []));
      return { line, ...cut(text, start, joined(spans)) };
    });
  return { excerpts, hasMoreLines: starts.length > MOST_LINES };
}

function endOfLine(text: string, from: number): number {
  const end = text.indexOf('\n', from);
  return end < 0 ? text.length : end;
}

/** By where the line starts, for one line more than is shown. A phrase may run over several. */
function matchesByLine(folded: string, { expression }: Pattern): Map<number, Span[]> {
  const lines = new Map<number, Span[]>();
  let [lineStart, lineEnd] = [0, -1];
  for (const { 0: match, index } of folded.matchAll(expression)) {
    for (let start = index; start < index + match.length; start = lineEnd + 1) {
      if (start > lineEnd) {
        if (lines.size > MOST_LINES) return lines;
        lineStart = start === 0 ? 0 : folded.lastIndexOf('\n', start - 1) + 1;
        lineEnd = endOfLine(folded, start);
      }
      const spans = lines.get(lineStart) ?? [];
      const end = Math.min(index + match.length, lineEnd);
      if (end > start && spans.length < WIDTH) spans.push([start, end]);
      if (spans.length > 0) lines.set(lineStart, spans);
    }
  }
  return lines;
}

function joined(spans: Span[]): Span[] {
  const result: Span[] = [];
  for (const [start, end] of spans.toSorted((a, b) => a[0] - b[0])) {
    const last = result.at(-1);
    if (last && start <= last[1]) last[1] = Math.max(last[1], end);
    else result.push([start, end]);
  }
  return result;
}

function cut(text: string, lineStart: number, spans: Span[]): Omit<Excerpt, 'line'> {
  let lineEnd = endOfLine(text, lineStart);
  if (text[lineEnd - 1] === '\r') lineEnd--;
  const keepingPairs = (at: number): number => (/[\udc00-\udfff]/.test(text.charAt(at)) ? at - 1 : at);
  const from = keepingPairs(Math.max(lineStart, Math.min(spans[0]![0] - LEAD, lineEnd - WIDTH)));
  const to = keepingPairs(Math.min(lineEnd, from + WIDTH + 1));
  const before = from > lineStart ? '…' : '';
  const shift = before.length - from;
  return {
    text: before + text.slice(from, to) + (to < lineEnd ? '…' : ''),
    marks: spans
      .filter(([start]) => start < to)
      .map(([start, end]) => [start + shift, Math.min(end, to) + shift]),
  };
}
