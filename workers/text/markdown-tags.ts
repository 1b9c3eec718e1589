import MarkdownIt, { type MarkdownIt as Parser } from 'markdown-it';
import { TAGS } from './html.ts';

/** Layout that documents use. The sanitiser drops these tags and keeps what is in them. */
const DROPPED_IN_FILES = ['picture', 'source', 'center', 'font', 'big', 'colgroup', 'col', 'g-emoji'];
/** A comment, a whole tag, or any other `<`. */
const MARKUP = /<!--[^]*?-->|<\/?([a-z][a-z\d-]*)(?:\s(?:[^<>"']|"[^"]*"|'[^']*')*)?\/?>|</gi;
const VOID = ['br', 'hr', 'img', 'wbr', 'source', 'col'];

/** What looks like a tag but will not survive the sanitiser, as in `List<String>`, stays visible. */
export function tagsAsText(markdown: Parser, source: string, isComment: boolean): void {
  const known = new Set(isComment ? TAGS : [...TAGS, ...DROPPED_IN_FILES]);
  const closed = new Set(Array.from(source.matchAll(/<\/(\w+)/g), ([, name]) => name));
  function isTag(name: string): boolean {
    const lower = name.toLowerCase();
    // The `<B>` of `List<B>` is never closed.
    return known.has(lower) && (name === lower || closed.has(name) || VOID.includes(lower));
  }
  const shown = (html: string): string =>
    html.replace(MARKUP, (whole, name?: string) =>
      (name ? isTag(name) : whole.length > 1) ? whole : whole.replaceAll('<', '&lt;'),
    );
  markdown.renderer.rules['html_inline'] = markdown.renderer.rules['html_block'] = (tokens, at) =>
    shown(tokens[at]!.content);

  // A line that starts with `<style>` would else take all the text up to `</style>` for HTML.
  const [htmlBlock] = new MarkdownIt('zero').enable('html_block').block.ruler.getRules('');
  markdown.block.ruler.at(
    'html_block',
    (state, line, ...rest) => {
      const start = state.bMarks[line]! + state.tShift[line]!;
      if (state.src[start] !== '<') return false;
      const name = /^<\/?([a-z][a-z\d-]*)/i.exec(state.src.slice(start, start + 40))?.[1];
      const isHtml = name
        ? isTag(name)
        : state.src.startsWith('<!--', start) && state.src.includes('-->', start);
      return isHtml && htmlBlock!(state, line, ...rest);
    },
    { alt: ['paragraph', 'reference', 'blockquote'] },
  );
}
