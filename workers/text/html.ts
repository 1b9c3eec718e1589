import { fromHtml } from 'hast-util-from-html';
import { sanitize, type Schema } from 'hast-util-sanitize';
import type { Token } from '../../schemas/browse.ts';
import type { TimeBudget } from './deadline.ts';
import { highlightLines } from './highlight.ts';
import { languageNamed } from './languages.ts';

export type Tree = ReturnType<typeof sanitize>;
export type Element = Extract<Tree, { type: 'element' }>;

const ID_PREFIX = 'user-content-';

/** Those that a document may write. */
export const TAGS = (
  'a abbr b bdo blockquote br caption cite code dd del details dfn div dl dt em figcaption figure h1 h2 h3 h4 ' +
  'h5 h6 hr i img ins kbd li mark ol p pre q rp rt ruby s samp small span strike strong sub summary sup ' +
  'table tbody td tfoot th thead tr tt u ul var wbr'
).split(' ');

const CLASSES =
  /^(align-(left|center|right)|footnotes|markdown-alert(-(title|note|tip|important|warning|caution))?)$/;

/** No forms, frames, media, styles or foreign markup, and no class that the page around it gives a meaning. */
const ALLOWED: Schema = {
  tagNames: [...TAGS, 'section', 'input'],
  attributes: {
    '*': ['id', 'title', 'lang', 'dir', ['className', CLASSES]],
    a: ['href'],
    code: [['className', /^language-[\w+#-]+$/]],
    details: ['open'],
    img: ['src', 'alt', 'width', 'height'],
    input: ['checked'],
    ol: ['start', 'type'],
    td: ['colSpan', 'rowSpan'],
    th: ['colSpan', 'rowSpan'],
  },
  protocols: { href: ['http', 'https', 'mailto', 'ftp', 'irc', 'ircs', 'xmpp'], src: ['http', 'https'] },
  strip: ['script', 'style', 'template', 'textarea', 'title', 'iframe', 'noscript', 'svg', 'math'],
  clobber: ['id'],
  clobberPrefix: ID_PREFIX,
  // The box of a task.
  required: { input: { type: 'checkbox', disabled: true } },
};

export function elementsOf(tree: Tree, found: Element[] = []): Element[] {
  if (tree.type === 'element') found.push(tree);
  if ('children' in tree) for (const child of tree.children) elementsOf(child, found);
  return found;
}

export function textOf(tree: Tree): string {
  if (tree.type === 'text') return tree.value;
  return 'children' in tree ? tree.children.map(textOf).join('') : '';
}

/** Turns `align`, `text-align` and `<a name>` into a class or an id, which the sanitiser allows. */
function modernise({ tagName, properties }: Element): void {
  const { align, style, name } = properties;
  const side =
    /^(left|center|right)$/i.exec(String(align)) ?? /text-align: ?(left|center|right)/i.exec(String(style));
  if (side) properties.className = [`align-${side[1]!.toLowerCase()}`];
  else if (!/\b(align-|language-|markdown-alert|footnotes$)/.test(String(properties.className)))
    delete properties.className;
  if (tagName === 'a' && name) properties.id ??= name;
}

/** As on other hosts, so that a document's links to its own sections work. */
function nameHeadings(elements: Element[]): void {
  const uses = new Map<string, number>();
  for (const heading of elements.filter(
    ({ tagName, properties }) => /^h\d$/.test(tagName) && !properties.id,
  )) {
    const slug = textOf(heading)
      .trim()
      .toLowerCase()
      .replace(/[^\p{L}\p{M}\p{N}\s_-]/gu, '')
      .replace(/\s/g, '-');
    const earlier = uses.get(slug) ?? 0;
    uses.set(slug, earlier + 1);
    heading.properties.id = earlier === 0 ? slug : `${slug}-${earlier}`;
  }
}

export function cleanTree(html: string): Tree {
  const tree = fromHtml(html, { fragment: true });
  const elements = elementsOf(tree);
  elements.forEach(modernise);
  nameHeadings(elements);
  return sanitize(tree, ALLOWED);
}

function toNode([value, classes]: Token): Element['children'][number] {
  const text = { type: 'text', value } as const;
  if (classes === '') return text;
  return {
    type: 'element',
    tagName: 'span',
    properties: { className: classes.split(' ') },
    children: [text],
  };
}

/** Runs after the sanitiser, so that a document cannot set the classes of highlighting itself. */
function colourCode(tree: Tree, time: TimeBudget): void {
  for (const code of elementsOf(tree).filter(({ tagName }) => tagName === 'code')) {
    const name = /^language-([^,]+)/.exec(String(code.properties.className))?.[1];
    const language = name && !time.isSpent && languageNamed(name);
    if (!language) continue;
    code.children = highlightLines(textOf(code).split('\n'), language, time)
      .flatMap((tokens, at): Token[] => (at === 0 ? tokens : [['\n', ''], ...tokens]))
      .map(toNode);
  }
}

/** Adds what a document cannot write itself: formulas and colours. */
export async function enrich(tree: Tree, time: TimeBudget): Promise<void> {
  if (elementsOf(tree).some(({ properties }) => String(properties.className).startsWith('language-math')))
    (await import('./math.ts')).drawMath(tree, time);
  colourCode(tree, time);
}
