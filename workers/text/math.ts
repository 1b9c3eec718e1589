import { fromHtml } from 'hast-util-from-html';
import { sanitize, type Schema } from 'hast-util-sanitize';
import temml from 'temml';
import type { TimeBudget } from './deadline.ts';
import { type Element, elementsOf, textOf, type Tree } from './html.ts';

/** MathML that browsers draw themselves. Our pages allow no `style`. */
const ALLOWED: Schema = {
  tagNames: (
    'math menclose mfrac mi mmultiscripts mn mo mover mpadded mphantom mprescripts mroot mrow mspace msqrt mstyle ' +
    'msub msubsup msup mtable mtd mtext mtr munder munderover none'
  ).split(' '),
  attributes: {
    '*': (
      'accent accentunder display displaystyle fence form largeop linethickness lspace mathvariant maxsize minsize ' +
      'movablelimits rspace scriptlevel separator stretchy symmetric width'
    ).split(' '),
  },
  clobber: [],
  required: {},
};

function draw(tex: string, displayMode: boolean): Element | undefined {
  try {
    const markup = temml.renderToString(tex, { displayMode, throwOnError: true, maxSize: [20, 200] });
    return elementsOf(sanitize(fromHtml(markup, { fragment: true }), ALLOWED))[0];
  } catch {
    return undefined;
  }
}

/** Replaces code of the language `math`. What is not valid TeX stays as code. Runs after the sanitiser. */
export function drawMath(tree: Tree, time: TimeBudget): void {
  for (const element of elementsOf(tree)) {
    const code = element.tagName === 'pre' && element.children.length === 1 ? element.children[0] : element;
    if (code?.type !== 'element' || code.tagName !== 'code') continue;
    const [, isMath, isDisplay] =
      /^language-(math)(-display)?$/.exec(String(code.properties.className)) ?? [];
    const math = isMath && time.spend(() => draw(textOf(code), code !== element || Boolean(isDisplay)));
    if (math) Object.assign(element, math);
  }
}
