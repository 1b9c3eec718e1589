import { hash } from 'node:crypto';
import MarkdownIt, { type MarkdownIt as Parser } from 'markdown-it';
import { full as emoji } from 'markdown-it-emoji';
import footnotes from 'markdown-it-footnote';
import alerts from 'markdown-it-github-alerts';
import { splitFrontMatter } from './front-matter.ts';
import { mathSpans, singleTildes, taskLists, wholeMentions, wwwLinks } from './markdown-rules.ts';
import { tagsAsText } from './markdown-tags.ts';

/** READMEs rely on inline HTML. All of it passes the sanitiser afterwards. */
const OPTIONS = { html: true, linkify: true };

/** GitHub's dialect. In a comment each line break counts, and there is no front matter. */
export function compile(text: string, isComment = false): string {
  // An instance keeps state, which a deadline could leave half changed.
  const markdown = new MarkdownIt({ ...OPTIONS, breaks: isComment })
    .use(footnotes)
    .use(emoji, { shortcuts: {} })
    .use(alerts as (markdown: Parser, options: object) => void, { icons: {} })
    .use(tagsAsText, text, isComment)
    .use(taskLists)
    .use(singleTildes)
    .use(wwwLinks)
    .use(mathSpans)
    .use(wholeMentions)
    .disable('footnote_inline');
  // Else every `setup.py` and `README.md` would count as a host name.
  markdown.linkify.set({ fuzzyLink: false });
  // The plugin would show a second citation as `[1:1]`.
  markdown.renderer.rules['footnote_caption'] = (tokens, at) => `[${Number(tokens[at]!.meta!['id']) + 1}]`;
  // Several comments share a page, and each numbers its footnotes from 1.
  if (isComment) return markdown.render(text, { docId: hash('sha1', text).slice(0, 8) });
  const { table, body } = splitFrontMatter(text);
  return table + markdown.render(body);
}
