import {
  type RstDirective,
  type RstGeneratorState,
  RstHyperlinkRef,
  type RstNode,
  RstToHtmlCompiler,
} from 'rst-compiler';
import { escapeHtml } from '../../schemas/html.ts';
import { acceptAnyIndent } from './rst-indents.ts';

const QUIET = { disableWarnings: true, disableErrors: true };
const CODE = ['code', 'code-block', 'sourcecode'];
/** They would bring in markup or files from outside the document. */
const DROPPED = ['raw', 'include', 'literalinclude'];
const NOTES = 'attention caution danger error hint important note tip warning seealso'.split(' ');

const inlineCode = (state: RstGeneratorState, node: RstNode): void =>
  state.writeTextWithLinePrefix(`<code>${escapeHtml(node.textContent)}</code>`);

/** The generator indents each line that it writes, so line feeds go as entities. */
function codeBlock(state: RstGeneratorState, node: RstDirective): void {
  const language = escapeHtml(
    node.directive === 'math' ? 'math' : node.initContentText || state.opts.defaultCodeDirectiveLanguage,
  );
  const code = escapeHtml(node.rawBodyText).replaceAll('\n', '&#10;');
  state.writeLine(`<pre><code class="language-${language}">${code}</code></pre>`);
}

function note(state: RstGeneratorState, node: RstDirective): void {
  const title =
    node.directive === 'seealso' ? 'See also' : node.directive.replace(/^./, (first) => first.toUpperCase());
  state.writeLine(`<blockquote><p><strong>${escapeHtml(title)}</strong></p>`);
  state.visitNodes(node.children);
  state.writeLine('</blockquote>');
}

/** A heading that is no part of the document's outline. */
const rubric = (state: RstGeneratorState, node: RstDirective): void =>
  state.writeLine(`<p><strong>${escapeHtml(node.initContentText)}</strong></p>`);

const DANGLING = {
  HyperlinkRef: (text: string) => `${text}_`,
  FootnoteRef: (text: string) => `[${text}]_`,
  CitationRef: (text: string) => `[${text}]_`,
  SubstitutionRef: (text: string) => `|${text}|`,
};

/** As in docutils, a reference without a target shows as it was written, and costs nothing else. */
function tolerateDangling(compiler: RstToHtmlCompiler): void {
  for (const nodeType of Object.keys(DANGLING) as (keyof typeof DANGLING)[]) {
    const usual = compiler.nodeGenerators.get(nodeType)!;
    const generate = (state: RstGeneratorState, node: RstNode): void => {
      try {
        if (!(node instanceof RstHyperlinkRef && writeLink(state, node)))
          usual.generate(state, node as never);
      } catch {
        state.writeText(escapeHtml(DANGLING[nodeType](node.rawTextContent)));
      }
    };
    compiler.useNodeGenerator({ nodeType, generate });
  }
}

/** Returns false for a link that the library gets right. It would link a name without a target to itself. */
function writeLink(state: RstGeneratorState, node: RstHyperlinkRef): boolean {
  const url = state.resolveHyperlinkRefToUrl(node);
  if (node.isEmbeded || url !== node.target) return false;
  const [, address, punctuation] = /^(\w+:.*?)([.,;:!?]*)$/.exec(url) ?? [];
  if (!address && !url.includes('@')) throw new Error('no target');
  if (!address || !punctuation) return false;
  state.writeText(`<a href="${escapeHtml(address)}">${escapeHtml(address)}</a>${punctuation}`);
  return true;
}

/** The library's own output leans on its style sheets, and one unknown name would cost the whole document. */
function adapt(compiler: RstToHtmlCompiler, root: RstNode): void {
  const unknownDirectives = root
    .findAllChildren('Directive')
    .map(({ directive }) => directive)
    .filter((name) => !compiler.directiveGenerators.has(name.toLowerCase()));
  const unknownRoles = root
    .findAllChildren('InterpretedText')
    .map(({ role }) => role)
    .filter((name) => !compiler.interpretedTextGenerators.has(name.toLowerCase()));
  compiler.useDirectiveGenerator({
    directives: unknownDirectives,
    generate: (state, node) => state.visitNodes(node.children),
  });
  compiler.useDirectiveGenerator({ directives: [...DROPPED, 'toctree'], generate: () => {} });
  compiler.useDirectiveGenerator({ directives: [...CODE, 'math'], generate: codeBlock });
  compiler.useDirectiveGenerator({ directives: NOTES, generate: note });
  compiler.useDirectiveGenerator({ directives: ['rubric'], generate: rubric });
  compiler.useInterpretedTextGenerator({
    roles: [...unknownRoles, 'raw', 'doc', 'ref', 'download'],
    generate: inlineCode,
  });
  compiler.useNodeGenerator({ nodeType: 'InlineLiteral', generate: inlineCode });
  compiler.useInterpretedTextGenerator({
    roles: ['math'],
    generate: (state, { rawTextContent }) =>
      state.writeTextWithLinePrefix(`<code class="language-math">${escapeHtml(rawTextContent)}</code>`),
  });
  tolerateDangling(compiler);
}

/** The parser knows no tabs. They stop every eight columns. */
const expandTabs = (text: string): string =>
  text.replace(/([^\t\n]*)(\t|\n|$)/g, (whole, before: string, end: string) =>
    end === '\t' ? before + ' '.repeat(8 - (before.length % 8)) : whole,
  );

/** The parser would miss the `::` before a literal block if a space follows it. */
const trimLines = (text: string): string => text.replace(/(?<! ) +$/gm, '');

export function compile(text: string): string {
  const compiler = new RstToHtmlCompiler();
  const parsed = compiler.parse(trimLines(expandTabs(text)), {
    ...QUIET,
    ...acceptAnyIndent(compiler),
    parseFirstFieldListAsDocumentMeta: false,
    directivesWithRawText: ['sourcecode'],
    directivesWithInitContent: ['sourcecode'],
  });
  adapt(compiler, parsed.root);
  return compiler.compile(parsed, QUIET, QUIET).body;
}
