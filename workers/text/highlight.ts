import type { Token } from '../../schemas/browse.ts';
import { decodeBytes, plainTokens, splitLines, withoutEnd } from '../../schemas/decoding.ts';
import { TimeBudget } from './deadline.ts';
import { highlighter, languageOfFile } from './languages.ts';
import type { Highlighted, TextTasks } from './tasks.ts';

const FILE_MS = 3000;
/** Longer lines are generated code, on which grammars are slow and colours help nobody. */
const LONGEST_LINE = 5000;

/** All that highlight.js writes: spans, and text with five entities. */
const PIECES = /<span class="([^"]*)">|<\/span>|\n|[^<\n]+/g;
const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"', '#x27': "'" };

/** Spans nest and cross lines; a token has the classes of the innermost. */
function toTokens(html: string): Token[][] {
  const lines: Token[][] = [[]];
  const open: string[] = [];
  for (const [piece, opened] of html.matchAll(PIECES)) {
    if (opened !== undefined) open.push(opened.startsWith('hljs-') ? opened : '');
    else if (piece === '</span>') open.pop();
    else if (piece === '\n') lines.push([]);
    else {
      const text = piece.replace(/&(amp|lt|gt|quot|#x27);/g, (_, name: string) => ENTITIES[name]!);
      const [line, classes] = [lines.at(-1)!, open.at(-1) ?? ''];
      const last = line.at(-1);
      if (last?.[1] === classes) last[0] += text;
      else line.push([text, classes]);
    }
  }
  return lines;
}

/** `lines` have no ends. They come back plain without a language, or when the time is spent. */
export function highlightLines(lines: string[], language: string | undefined, time: TimeBudget): Token[][] {
  if (language === undefined) return lines.map(plainTokens);
  const code = lines.map((line) => (line.length > LONGEST_LINE ? '' : line)).join('\n');
  const coloured = time.spend(() =>
    toTokens(highlighter.highlight(code, { language, ignoreIllegals: true }).value),
  );
  // A grammar's mistake must never change what a reviewer reads.
  return lines.map((line, at) => {
    const tokens = coloured?.[at];
    return tokens?.map(([text]) => text).join('') === line ? tokens : plainTokens(line);
  });
}

export function highlightFile({ name, bytes, encodings }: TextTasks['highlight']['input']): Highlighted {
  const { text, encoding } = decodeBytes(bytes, encodings);
  const lines = splitLines(text).map(withoutEnd);
  const language = languageOfFile(name, lines[0]);
  return {
    lines: highlightLines(lines, language, new TimeBudget(FILE_MS)),
    language: language ?? null,
    encoding,
  };
}
