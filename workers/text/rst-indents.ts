import {
  RstBlockquote,
  type RstCompiler,
  RstDefinitionList,
  RstDefinitionListItem,
  RstParagraph,
  type RstParserState,
} from 'rst-compiler';

type Parse = RstCompiler['nodeParsers'][number]['parse'];

const linesSince = (state: RstParserState, startLineIdx: number) => ({
  startLineIdx,
  endLineIdx: state.lineIdx,
});

const parseQuote: Parse = (state, indent, _parent, previous) => {
  const lastWords = previous instanceof RstParagraph ? previous.children.at(-1) : undefined;
  const isLiteral = lastWords?.nodeType === 'Text' && lastWords.textContent.endsWith('::');
  if (isLiteral || state.peekIndentSize() <= indent) return null;
  const start = state.lineIdx;
  const body = state.parseBodyNodes(state.peekNestedIndentSize(indent), 'Blockquote');
  return new RstBlockquote(state.registrar, linesSince(state, start), body);
};

const parseDefinitions: Parse = (state, indent) => {
  if (!state.peekIsContent(1) || state.peekIndentSize(1) <= indent) return null;
  const start = state.lineIdx;
  const line = state.consume().str.trim();
  const [term = [], ...classifiers] = state.parseInlineNodesWithDelimiter(
    line,
    linesSince(state, start),
    ' : ',
  );
  const body = state.parseBodyNodes(state.peekNestedIndentSize(indent), 'DefinitionListItem');
  const item = new RstDefinitionListItem(state.registrar, linesSince(state, start), term, classifiers, body);
  // The library joins lists that follow each other.
  return new RstDefinitionList(state.registrar, linesSince(state, start), [item]);
};

/**
 * Quotes and definitions may be indented by any amount, but the library takes only one. Returns the option that
 * keeps its own parsers of them from matching.
 */
export function acceptAnyIndent(compiler: RstCompiler): { inputIndentSize: number } {
  compiler.useNodeParser({ parse: parseQuote });
  // Only paragraphs come later: the second line of a title or a table may be indented too.
  compiler.nodeParsers.splice(-1, 0, { parse: parseDefinitions });
  return { inputIndentSize: Infinity };
}
