import type { Term } from '../../schemas/search-syntax.ts';
import { fold, gramBytes } from './folding.ts';

/** A term, ready to be looked for in folded text. */
export interface Pattern {
  expression: RegExp;
  /** What every match holds, as the index sees it. */
  literals: Buffer[];
}

const WORD = String.raw`[\p{L}\p{N}\p{M}_]`;
const WORD_OR_WILDCARD = new RegExp(`${WORD}|[*?]`, 'u');

const escape = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');

/** In running text a wildcard stands for characters of a word; in a name, for any. */
export function patternOf({ field, text, wild }: Term, isRunningText: boolean): Pattern {
  const folded = fold(field === 'extension' ? text.replace(/^\./, '') : text);
  const isWhole = field === 'repository' || field === 'extension';
  const start = isWhole || field === 'raw_id' || field === 'parents' ? '^' : '';
  const end = isWhole ? '$' : '';
  const characters = Array.from(folded);
  const edge = (at: number, test: string): string => (WORD_OR_WILDCARD.test(characters.at(at)!) ? test : '');
  const source = wild
    ? (start || edge(0, `(?<!${WORD})`)) +
      wildSource(folded, isRunningText ? WORD : '.') +
      (end || edge(-1, `(?!${WORD})`))
    : start + escape(folded).replace(/[ \t-\r]+/g, '[ \\t-\\r]+') + end;
  const literals = (wild ? folded.split(/[*?]/) : [folded]).filter(Boolean).map(gramBytes);
  return { expression: new RegExp(source, 'gsu'), literals };
}

/**
 * Each piece between two stars is taken where it first fits, which loses no match. The lookahead keeps the
 * engine from trying it anywhere else, so more stars do not multiply the time.
 */
function wildSource(text: string, any: string): string {
  const [first, ...others] = text.split(/\*+/).map((piece) => piece.split('?').map(escape).join(any));
  const rest = others.map((piece, at) =>
    at === others.length - 1 ? `${any}*?${piece}` : `(?=(${any}*?${piece}))(?:\\${at + 1})`,
  );
  return first! + rest.join('');
}

export const occursIn = ({ expression }: Pattern, folded: string): boolean => folded.search(expression) >= 0;
