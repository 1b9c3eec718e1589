import { toHtml } from 'hast-util-to-html';
import { TimeBudget } from './deadline.ts';
import { cleanTree, enrich } from './html.ts';
import type { TextTasks } from './tasks.ts';

const RENDERING_MS = 4000;
const HIGHLIGHTING_MS = 2000;

export async function render({ markup, text }: TextTasks['render']['input']): Promise<string | null> {
  const { compile } = await (markup === 'rst' ? import('./rst.ts') : import('./markdown.ts'));
  try {
    const tree = new TimeBudget(RENDERING_MS).spend(() => cleanTree(compile(text)));
    if (!tree) return null;
    await enrich(tree, new TimeBudget(HIGHLIGHTING_MS));
    return toHtml(tree);
  } catch {
    // The text is malformed, or nests more deeply than the stack.
    return null;
  }
}
