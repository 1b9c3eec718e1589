import type { Token } from '../../schemas/browse.ts';
import { numberItems } from './edits.ts';
import { diffSequences } from './histogram.ts';

/** Characters from the first number up to the second. */
export type Span = [start: number, end: number];

const WORDS = /[\p{L}\p{M}\p{N}_]+|[ \t]+|./gsu;
/** Characters on both sides together. A larger block was rewritten, and is not read word by word. */
const LARGEST_BLOCK = 50_000;
/** A line that keeps a smaller share of its characters is simply new. */
const LEAST_KEPT = 0.3;

/** What changed within each line of a replaced block. Comparing it whole follows words from line to line. */
export function changedSpans(old: string[], fresh: string[]): { old: Span[][]; fresh: Span[][] } {
  const [oldText, newText] = [old, fresh].map((lines) => `${lines.join('\n')}\n`) as [string, string];
  if (old.length === 0 || fresh.length === 0 || oldText.length + newText.length > LARGEST_BLOCK)
    return { old: [], fresh: [] };
  const [oldWords, newWords] = [oldText.match(WORDS)!, newText.match(WORDS)!];
  const [removed, added] = [new Uint8Array(oldWords.length), new Uint8Array(newWords.length)];
  for (const edit of diffSequences(numberItems(oldWords, newWords))) {
    removed.fill(1, edit.oldStart, edit.oldEnd);
    added.fill(1, edit.newStart, edit.newEnd);
  }
  return { old: spansByLine(oldWords, removed), fresh: spansByLine(newWords, added) };
}

function spansByLine(words: string[], changed: Uint8Array): Span[][] {
  const lines: Span[][] = [];
  let line = { spans: [] as Span[], length: 0, ink: 0, keptInk: 0 };
  for (const [at, word] of words.entries()) {
    if (word === '\n') {
      lines.push(line.keptInk >= LEAST_KEPT * line.ink ? line.spans : []);
      line = { spans: [], length: 0, ink: 0, keptInk: 0 };
      continue;
    }
    const ink = word.trim().length;
    const last = line.spans.at(-1);
    const joinsLast = last && (last[1] === line.length || (changed[at - 2] && words[at - 1] === ' '));
    if (!changed[at]) line.keptInk += ink;
    else if (joinsLast) last[1] = line.length + word.length;
    else line.spans.push([line.length, line.length + word.length]);
    line.ink += ink;
    line.length += word.length;
  }
  return lines;
}

/** Cuts the tokens at the edges of the spans, and gives those inside the class `changed`. */
export function markChanged(tokens: Token[], spans: Span[] = []): Token[] {
  if (spans.length === 0) return tokens;
  const edges = spans.flat();
  const marked: Token[] = [];
  let [offset, passed] = [0, 0];
  for (const [text, classes] of tokens) {
    for (let start = 0; start < text.length;) {
      while (passed < edges.length && edges[passed]! <= offset + start) passed++;
      const end = Math.min(text.length, (edges[passed] ?? Infinity) - offset);
      marked.push([text.slice(start, end), passed % 2 === 1 ? `${classes} changed`.trimStart() : classes]);
      start = end;
    }
    offset += text.length;
  }
  return marked;
}
