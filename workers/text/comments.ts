import { toHtml } from 'hast-util-to-html';
import { TimeBudget } from './deadline.ts';
import { cleanTree, enrich, type Tree } from './html.ts';
import type { TextTasks } from './tasks.ts';

const RENDERING_MS = 1000;
const HIGHLIGHTING_MS = 2000;
/** A placeholder for linkable text. Parsed HTML never holds a NUL. */
const GAP = '\0';
const UNLINKED = new Set(['a', 'code', 'pre', 'math']);

/** Moves the text that may get links into `texts`, and leaves a gap for each. */
function cutTexts(tree: Tree, texts: string[]): void {
  if (tree.type === 'text' && tree.value.trim() !== '') {
    texts.push(tree.value);
    tree.value = GAP;
  }
  if (tree.type === 'element' && UNLINKED.has(tree.tagName)) return;
  if ('children' in tree) for (const child of tree.children) cutTexts(child, texts);
}

export async function renderComments(
  comments: TextTasks['renderComments']['input'],
): Promise<TextTasks['renderComments']['output']> {
  const highlighting = new TimeBudget(HIGHLIGHTING_MS);
  const results: (string[] | null)[] = [];
  for (const { markup, text } of comments) {
    const { compile } = await (markup === 'rst' ? import('./rst.ts') : import('./markdown.ts'));
    try {
      const source = text.replaceAll(GAP, '\uFFFD');
      const tree = new TimeBudget(RENDERING_MS).spend(() => cleanTree(compile(source, true)));
      if (!tree) throw new Error('out of time');
      await enrich(tree, highlighting);
      const texts: string[] = [];
      cutTexts(tree, texts);
      const pieces = toHtml(tree).split(GAP);
      results.push(pieces.flatMap((html, at) => [html, texts[at] ?? '']));
    } catch {
      results.push(null);
    }
  }
  return results;
}
