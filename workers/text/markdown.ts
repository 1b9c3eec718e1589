import MarkdownIt from 'markdown-it';

/** READMEs rely on inline HTML. All of it passes the sanitiser afterwards. */
const OPTIONS = { html: true, linkify: true };

const TASK = /(<li>(?:\n<p>)?)\[([ xX])\] /g;

export function compile(text: string, breaks = false): string {
  // An instance keeps state, which a deadline could leave half changed.
  const markdown = new MarkdownIt({ ...OPTIONS, breaks });
  // Else every `setup.py` and `README.md` would count as a host name.
  markdown.linkify.set({ fuzzyLink: false });
  return markdown
    .render(text)
    .replace(TASK, (_, start: string, mark: string) => `${start}${mark === ' ' ? '☐' : '☑'} `);
}
