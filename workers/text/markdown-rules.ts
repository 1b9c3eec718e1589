// The few parts of GitHub's Markdown for which no plug-in of markdown-it fits.
import type { MarkdownIt, StateInline } from 'markdown-it';

/** An inline rule for a sticky pattern. `emit` gets its match. */
function addRule(
  markdown: MarkdownIt,
  name: string,
  pattern: RegExp,
  emit: (state: StateInline, match: RegExpExecArray) => void,
): void {
  markdown.inline.ruler.before('emphasis', name, (state, isSilent) => {
    pattern.lastIndex = state.pos;
    const match = pattern.exec(state.src);
    if (!match || pattern.lastIndex > state.posMax) return false;
    if (!isSilent) emit(state, match);
    state.pos = match.index + match[0].length;
    return true;
  });
}

/** `~this~` is struck through, like `~~this~~`. */
export function singleTildes(markdown: MarkdownIt): void {
  addRule(markdown, 'single_tilde', /(?<!~)~[^\s~`](?:[^~`]*[^\s~`])?~(?!~)/y, (state, match) => {
    const { posMax } = state;
    state.push('s_open', 's', 1);
    [state.pos, state.posMax] = [match.index + 1, match.index + match[0].length - 1];
    state.md.inline.tokenize(state);
    state.posMax = posMax;
    state.push('s_close', 's', -1);
  });
}

/** `$$display$$`, `` $`inline`$ `` and `$inline$`; not prices, as in "$5 or $10". math.ts draws them. */
export function mathSpans(markdown: MarkdownIt): void {
  const pattern =
    /\$\$([^$`]+)\$\$|\$`([^`]+)`\$|(?<![^\s(])\$([^\s$`](?:[^$`\n]*[^\s$`\\])?)\$(?![\p{L}\p{N}])/uy;
  addRule(markdown, 'math', pattern, (state, [, display, quoted, plain]) => {
    const token = state.push('code_inline', 'code', 0);
    token.attrs = [['class', display ? 'language-math-display' : 'language-math']];
    token.content = display ?? quoted ?? plain!;
  });
}

/** The underscores of `@_name_` are part of the name, not emphasis. */
export function wholeMentions(markdown: MarkdownIt): void {
  addRule(
    markdown,
    'mention',
    /(?<!\w)@(?:[\w.-]*[.-])?_[\w.-]*/y,
    (state, [mention]) => (state.pending += mention),
  );
}

export function wwwLinks({ linkify }: MarkdownIt): void {
  linkify.add('www.', {
    validate(text, at) {
      const start = 'http://www.';
      const found = linkify.matchAtStart(start + /^\S*/.exec(text.slice(at))![0]);
      return found ? Math.max(0, found.raw.length - start.length) : 0;
    },
    normalize: (match) => void (match.url = `http://${match.url}`),
  });
}

export function taskLists(markdown: MarkdownIt): void {
  markdown.core.ruler.before('inline', 'task_marks', ({ tokens }) => {
    for (const [at, token] of tokens.entries()) {
      const mark = token.type === 'inline' && /^\[([ xX])\]\s+/.exec(token.content);
      if (!mark || tokens[at - 1]?.type !== 'paragraph_open' || tokens[at - 2]?.type !== 'list_item_open')
        continue;
      token.content = token.content.slice(mark[0].length);
      token.meta = { isDone: mark[1] !== ' ' };
    }
  });
  markdown.core.ruler.after('inline', 'task_boxes', (state) => {
    for (const { type, meta, children } of state.tokens) {
      if (type !== 'inline' || !meta) continue;
      const box = new state.Token('task_box', 'input', 0);
      box.attrs = [['type', 'checkbox']];
      if (meta['isDone']) box.attrSet('checked', '');
      children?.unshift(box);
    }
  });
}
