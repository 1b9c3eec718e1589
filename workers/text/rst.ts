import { type RstDirective, type RstGeneratorState, type RstNode, RstToHtmlCompiler } from 'rst-compiler';

const QUIET = { disableWarnings: true, disableErrors: true };
const CODE = ['code', 'code-block', 'sourcecode'];
/** They would bring in markup or files from outside the document. */
const DROPPED = ['raw', 'include', 'literalinclude'];
const NOTES = 'attention caution danger error hint important note tip warning seealso'.split(' ');

const escape = (text: string): string => text.replace(/[&<>"]/g, (mark) => `&#${mark.charCodeAt(0)};`);

const inlineCode = (state: RstGeneratorState, node: RstNode): void =>
  state.writeTextWithLinePrefix(`<code>${escape(node.textContent)}</code>`);

/** The generator indents each line that it writes, so line feeds go as entities. */
function codeBlock(state: RstGeneratorState, node: RstDirective): void {
  const language = escape(
    node.directive === 'math' ? 'latex' : node.initContentText || state.opts.defaultCodeDirectiveLanguage,
  );
  const code = escape(node.rawBodyText).replaceAll('\n', '&#10;');
  state.writeLine(`<pre><code class="language-${language}">${code}</code></pre>`);
}

function note(state: RstGeneratorState, node: RstDirective): void {
  const title =
    node.directive === 'seealso' ? 'See also' : node.directive.replace(/^./, (first) => first.toUpperCase());
  state.writeLine(`<blockquote><p><strong>${escape(title)}</strong></p>`);
  state.visitNodes(node.children);
  state.writeLine('</blockquote>');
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
  compiler.useInterpretedTextGenerator({
    roles: [...unknownRoles, 'raw', 'math', 'doc', 'ref', 'download'],
    generate: inlineCode,
  });
  compiler.useNodeGenerator({ nodeType: 'InlineLiteral', generate: inlineCode });
}

/** The parser knows no tabs. They stop every eight columns. */
const expandTabs = (text: string): string =>
  text.replace(/([^\t\n]*)(\t|\n|$)/g, (whole, before: string, end: string) =>
    end === '\t' ? before + ' '.repeat(8 - (before.length % 8)) : whole,
  );

export function compile(text: string): string {
  const compiler = new RstToHtmlCompiler();
  const parsed = compiler.parse(expandTabs(text), {
    ...QUIET,
    parseFirstFieldListAsDocumentMeta: false,
    directivesWithRawText: ['sourcecode'],
    directivesWithInitContent: ['sourcecode'],
  });
  adapt(compiler, parsed.root);
  return compiler.compile(parsed, QUIET, QUIET).body;
}
